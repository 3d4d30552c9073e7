"""A normal approximation to the posterior, by which the sampler is steered.

It only chooses the sampler's coordinates and its start. A poor one costs time, not accuracy. The
shared guide cannot serve, since series share walks and fixed effects; nor can that of births, whose
dense matrices would have a row for each count's ε.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, sparse, special

from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.mortality.causes.model.design import Design
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.model.walks import Walks

_ROUNDS, _NEWTON_STEPS = 3, 4


@dataclass(frozen=True)
class Guide:
    """Each count stands in as a normal observation `target` of its log rate, ε included."""

    values: Values  # the hyperparameters
    target: np.ndarray  # (series, year)
    weight: np.ndarray  # the precision of `target`: the expected deaths
    net_weight: np.ndarray  # its precision as an observation of the log rate without ε
    beta: np.ndarray
    beta_root: np.ndarray  # the upper Cholesky factor of β's precision, with γ and ε averaged out
    gamma: np.ndarray  # (walk, year)
    evidence: float  # the log marginal likelihood of the targets, up to a constant


def hyperparameters(model: CauseModel, walks: Walks | None) -> dict[str, SharedParameter]:
    noise = {"sigma_epsilon": model._scale("sigma_epsilon")}
    return noise | ({"sigma_gamma": walks.scale, **walks.shape} if walks else {})


def find_guide(design: Design, model: CauseModel, walks: Walks | None) -> Guide:
    """Alternate Newton steps for the log rates with a search for the hyperparameters."""
    unknowns = hyperparameters(model, walks)
    counted = design.exposure > 0

    def solve(scores: np.ndarray, target: np.ndarray, weight: np.ndarray) -> Guide:
        # As normal scores of their prior quantiles, all hyperparameters have the same prior.
        shares = special.ndtr(scores).reshape(-1, 1, 1)
        values = {p.name: p.quantile(s) for p, s in zip(unknowns.values(), shares, strict=True)}
        return _normal_posterior(design, model, walks, values, target, weight)

    def cost(scores: np.ndarray, target: np.ndarray, weight: np.ndarray) -> float:
        return scores @ scores / 2 - solve(scores, target, weight).evidence

    scores = np.full(len(unknowns), -1.0)
    log_rate = np.log((design.deaths + 0.5) / np.where(counted, design.exposure, 1))
    for step in range(_ROUNDS * _NEWTON_STEPS + 1):
        weight = design.exposure * np.exp(np.where(counted, log_rate, 0))
        target = log_rate + (design.deaths - weight) / np.where(counted, weight, 1)
        if step % _NEWTON_STEPS == _NEWTON_STEPS - 1:
            # A gamma prior on the precision makes a second mode at σε near 0, so scan σε first.
            starts = [scores, *(np.r_[score, scores[1:]] for score in range(-2, 5))]
            scores = optimize.minimize(
                cost,
                starts[np.argmin([cost(start, target, weight) for start in starts])],
                args=(target, weight),
                bounds=[(-4.5, 4.5)] * len(scores),
                options={"eps": 1e-5, "ftol": 1e-5, "maxiter": 30},
            ).x
        guide = solve(scores, target, weight)
        mean = (design.matrix @ guide.beta)[:, None] + guide.gamma[design.walk_of]
        noise = guide.values["sigma_epsilon"] ** 2 * guide.net_weight * (target - mean)
        log_rate = np.minimum(mean + noise, log_rate + 1)  # Newton overshoots only upwards
    return guide


def _normal_posterior(
    design: Design,
    model: CauseModel,
    walks: Walks | None,
    values: Values,
    target: np.ndarray,
    weight: np.ndarray,
) -> Guide:
    """Average out ε, then each walk, and solve for β."""
    inflation = 1 + weight * values["sigma_epsilon"] ** 2
    net = weight / inflation
    members, own, matrix = design.members, design.walk_of, design.matrix
    factor = walks.factor(values)[0] if walks else np.zeros((target.shape[1], 1))
    width = factor.shape[1]

    # Each walk's standard normals, in coordinates in which their precision given β is 1.
    roots = np.linalg.cholesky(np.eye(width) + (factor.T * (members @ net)[:, None]) @ factor)
    whitened = np.linalg.solve(roots, factor.T)
    pull = np.einsum("gkt,gt->gk", whitened, members @ (net * target))
    coupling = np.einsum("skt,st->sk", whitened[own], net)

    spread_out = sparse.kron(sparse.csr_array(members.T), np.ones((1, width)), format="csr")
    spread_out.data = coupling[design.possible].ravel()
    between = sparse.diags_array(net.sum(axis=1)) - spread_out @ spread_out.T
    prior = np.r_[0, np.full(matrix.shape[1] - 1, model.effect_sd**-2)]
    beta_root = linalg.cholesky((matrix.T @ between @ matrix).toarray() + np.diag(prior))
    beta_pull = matrix.T @ ((net * target).sum(axis=1) - spread_out @ pull.ravel())
    beta = linalg.cho_solve((beta_root, False), beta_pull)

    normals = pull - (spread_out.T @ (matrix @ beta)).reshape(pull.shape)
    gamma = np.einsum("gkt,gk->gt", whitened, normals)
    misfit = (net * target**2).sum() - (pull**2).sum() - beta @ beta_pull
    diagonals = np.r_[np.diagonal(roots, axis1=1, axis2=2).ravel(), np.diag(beta_root)]
    evidence = -(misfit + np.log(inflation).sum()) / 2 - np.log(diagonals).sum()
    return Guide(values, target, weight, net, beta, beta_root, gamma, evidence)
