"""The whole plain program of a design, with its data."""

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.program import declarations
from tmmp_explorer.program.plain import exact, noisy, pooling, smoother
from tmmp_explorer.program.plain.grid import Grid


def write_plain(design: Design) -> Stan:
    """It has the posterior of the steered program, and is slower."""
    stan, joint = Stan(plain=True), design.joint_prior
    stan.data("int C", len(design.populations), "populations, in alphabetical order")
    grid = Grid.of(stan, design)
    if joint:
        joint.write_stan(stan)
    for parameter in design.shared.values():
        if not joint or parameter not in joint.parameters:
            declarations.declare(stan, parameter, declarations.size_in(stan, design, parameter))
    smoother.write_tau(stan, design)
    for chain in design.hierarchies.values():
        pooling.write_pooled(stan, design, chain)
    (exact if design.exact else noisy).write(stan, design, grid)
    return stan
