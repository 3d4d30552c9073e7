import numpy as np
import pytest
from examples import DATA_MODELS, SMOOTHERS, SYSTEMATIC, members
from scipy import stats

import tmmp_explorer as tx
from tmmp_explorer.model.presets import PRESETS

PRIORS = {
    tx.Normal(1, 2): stats.norm(1, 2),
    tx.HalfNormal(2): stats.halfnorm(scale=2),
    tx.HalfCauchy(2): stats.halfcauchy(scale=2),
    tx.Exponential(2): stats.expon(scale=0.5),
    tx.LogNormal(1, 2): stats.lognorm(2, scale=np.e),
    tx.Uniform(1, 3): stats.uniform(1, 2),
    tx.GammaPrecision(2, 3): None,
}


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_priors_are_scipys(prior):
    shares, known = np.array([0.01, 0.3, 0.9]), PRIORS[prior]
    expected = known.ppf(shares) if known else stats.gamma(2, scale=1 / 3).isf(shares) ** -0.5
    np.testing.assert_allclose(prior.quantile(shares), expected)
    np.testing.assert_allclose(prior.cdf(expected), shares)


def test_every_prior_is_checked():
    assert {type(prior) for prior in PRIORS} | {tx.Fixed} == set(map(type, members("prior")))


def variations():
    yield from PRESETS.values()
    for slot, parts in {
        "systematic": SYSTEMATIC,
        "smoother": SMOOTHERS,
        "data_model": DATA_MODELS,
    }.items():
        for part in parts:
            for base in ("mcpr-spline", "tfr-spline", "b3"):
                try:
                    yield tx.preset(base).replace(name='"quoted" é\n', **{slot: part})
                except tx.InputError:
                    continue


def test_models_survive_toml_and_python():
    for model in variations():
        assert tx.Model.from_toml(model.to_toml()) == model
        scope = {}
        exec(model.to_python(), scope)
        assert scope["model"] == model
        assert model.smoother.equation() in model.describe()


def test_the_published_presets_have_the_papers_priors():
    mcpr = tx.preset("mcpr-spline").table().set_index("parameter")["prior"]
    levels = "region, sd N⁺({0}) > subregion, sd N⁺({0}) > population, sd N⁺({0})"
    assert mcpr["level"] == "world N(0, 3) > " + levels.format(3)
    assert (
        mcpr["coefficient"]
        == f"world N(0, 5) > {levels.format(5)}; then 0.01 + 0.29 * inv_logit(·)"
    )
    assert (
        mcpr["asymptote"] == "world N(0, 3) > population, sd N⁺(3); then 0.5 + 0.45 * inv_logit(·)"
    )
    assert (mcpr["rho"], mcpr["tau"], mcpr["source_sd"]) == ("Uniform(0, 1)", "N⁺(2)", "N⁺(0.1)")
    tfr = tx.preset("tfr-spline").table().set_index("parameter")["prior"]
    assert (
        tfr["coefficient"]
        == "world N(0, 1) > population, sd N⁺(1); then 0.01 + 2.49 * inv_logit(·)"
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tx.preset("tfr-splien"), "Did you mean 'tfr-spline'"),
        (lambda: tx.Model.from_toml("[smoothr]\nkind = 'ar1'"), "Did you mean 'smoother'"),
        (lambda: tx.Model.from_toml("[smoother]\nkind = 'ar'"), "Did you mean 'ar1'"),
        (lambda: tx.Model.from_toml("smoother = "), "not valid TOML"),
        (lambda: tx.Model.from_toml("format_version = 99"), "reads up to 1"),
        (lambda: tx.Matern(nu=2), "nu of Matérn"),
        (lambda: tx.Model(smoother=tx.AR1(rho=tx.Fixed(2))), "rho lies between -1 and 1"),
        (lambda: tx.Model(smoother=tx.AR1(rho="0; } model {")), "Unknown kind of rho"),
        (lambda: tx.Model(data_model=tx.Binomial()), "logit or probit link"),
        (lambda: tx.Model(systematic=tx.Logistic()), "needs the logit link"),
        (lambda: tx.Model(smoother=tx.LevelNoise()), "needs a transition"),
        (lambda: tx.Model(smoother=tx.PSpline(), data_model=tx.Exact()), "too smooth"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(make, message):
    with pytest.raises(tx.InputError, match=message):
        make()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_file_as_windows_saves_it(encoding):
    model = tx.preset("mcpr-nos").replace(name="Côte")
    assert tx.Model.from_toml(model.to_toml().replace("\n", "\r\n").encode(encoding)) == model


def test_users_text_never_reaches_stan(surveys):
    nasty = "x; } generated quantities { real stolen"
    frame = surveys.frame.assign(source=nasty, **{nasty: surveys.frame["region"]})
    level = tx.Pooled(levels=[nasty])
    model = tx.Model(
        name=nasty,
        systematic=tx.Level(level=level),
        link="logit",
        data_model=tx.NOS(biased=[nasty]),
    )
    assert "stolen" not in tx.stan_code(model, frame)
