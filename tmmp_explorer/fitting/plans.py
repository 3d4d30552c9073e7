"""How much sampling each kind of problem starts with in Stan. It never changes the posterior."""

from dataclasses import dataclass, replace

from tmmp_explorer.design.layout import Design


@dataclass(frozen=True)
class Trial:
    warmup: int
    draws: int
    max_depth: int
    learns_guide: bool = True


@dataclass(frozen=True)
class Plan:
    trials: tuple[Trial, ...]
    warmup: int = 50
    draws: int = 500  # in the first batch of each chain
    max_depth: int = 8
    target_accept: float = 0.8
    pace: float = 1  # of the steered shocks, against their natural one
    most_batches: int = 12


_USUAL = Plan((Trial(30, 20, 5), Trial(20, 40, 5), Trial(20, 60, 6), Trial(20, 60, 6, False)))
_EXACT = Plan((Trial(60, 60, 6), Trial(30, 100, 6, False)), draws=750)
# The few steps after a decline leave its parameters with long tails, which need long trajectories.
_RECOVERY = replace(_EXACT, draws=600, max_depth=6, pace=0.45)
# A transition's coefficients saturate, so their hierarchies need long trajectories.
_TRANSITION = replace(_USUAL, warmup=30, pace=0.25)
# Over many populations the guide's lean matters most, and takes longer trials to learn. A short
# warm-up settles on a cautious step, so this target gives an acceptance near 0.8.
_WORLD_TRIALS = (*_USUAL.trials[:2], Trial(20, 60, 5), Trial(20, 120, 6), Trial(20, 100, 6, False))
_WORLD = Plan(_WORLD_TRIALS, warmup=60, max_depth=7, target_accept=0.68, pace=0.4)
_QUICK = Plan((Trial(30, 20, 5), Trial(20, 40, 5)), 20, 150, 6, 0.7, 0.7, most_batches=1)
_ONE_POPULATION = Plan((Trial(60, 60, 4),), warmup=40, draws=400, max_depth=5, most_batches=24)


def plan_for(design: Design, *, quick: bool) -> Plan:
    if quick:
        return _QUICK
    if design.joint_prior:
        return _ONE_POPULATION
    if design.exact:
        return _RECOVERY if design.model.recovery else _EXACT
    if len(design.populations) > 50:
        return _WORLD if design.setting.on_rate else _USUAL
    # Few populations leave their groups' parameters vague, and are cheap to sample on.
    return replace(_TRANSITION if design.setting.on_rate else _USUAL, most_batches=24)
