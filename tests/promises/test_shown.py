"""What the docs and notebooks of a release showed keeps working. Never remove a name."""

import pkgutil
import subprocess
import sys

import pytest

IMPORTS = """
import tmmp_explorer as tx
from tmmp_explorer import load, mortality, plots
from tmmp_explorer.model.presets import SUMMARIES
from tmmp_explorer.model.spec import built_in
"""
NAMES = {
    "tmmp_explorer": """AR1 HalfNormal Level LinearTrend Logit Matern Model Model.from_toml NOS
        Normal NormalErrors Pooled Prior RW1 RW2 Ruling Separate Shared StateSpaceSmoother System
        Timeline Transition Uniform Workspace aggregate compare dataset explore fit grid load
        matrices parameter plots.country plots.prior_paths predictions preset reaching read refit
        scores shares simulate stan_code validate""",
    "tmmp_explorer.plots": """cause_fractions cause_rates country coverage errors_by horseshoe
        observations precision_gain transitions u5mr""",
    "tmmp_explorer.mortality": """CauseModel as_observations brass direct_estimates fit_births
        fit_causes read_full_histories read_summary_histories simulate_births simulate_causes""",
}
OWN_COMPONENT = '''
class DampedTrend(tx.StateSpaceSmoother):
    """A random walk whose slope fades."""

    kind, title = "damped-trend", "Damped trend"
    projection = "It levels off, because each step keeps only the share φ of the slope."
    phi: tx.Prior = tx.parameter(tx.Uniform(), "φ, the share of the slope kept", low=0, high=1)

    def equation(self):
        return "Δε[t] = φ Δε[t−1] + w[t],  w[t] ~ N(0, τ)"

    def system(self, values):
        phi = values["phi"]
        return tx.System(None, tx.matrices([[1, phi], [0, phi]]), tx.matrices([[1], [1]]))

    def stan_system(self):
        return tx.System(None, "[[1, phi], [0, phi]]", "[[1], [1]]")


model = tx.Model(link=tx.Logit(), smoother=DampedTrend(), data_model=tx.NormalErrors())
assert tx.Model.from_toml(model.to_toml()) == model
fit = tx.fit(model, "mcpr-teaching", quick=True)
assert "phi" in fit.parameters()["parameter"].tolist()
assert fit.estimates()["median"].between(0, 1).all()
'''


@pytest.mark.parametrize("module", NAMES)
def test_every_name_that_was_shown_is_there(module):
    assert all(callable(pkgutil.resolve_name(f"{module}:{name}")) for name in NAMES[module].split())


def test_the_imports_that_were_shown_work():
    names = {}
    exec(IMPORTS, names)
    assert "tfr-spline" in names["SUMMARIES"] and names["tx"].AR1 in names["built_in"]()


@pytest.mark.slow
def test_the_component_that_was_shown_is_fitted(tmp_path):
    """In a process of its own, since a class stays registered."""
    (tmp_path / "mine.py").write_text(IMPORTS + OWN_COMPONENT, "utf-8")
    done = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-3000:]
