"""Choosing the engine for a design."""

from collections.abc import Callable
from dataclasses import replace

from tmmp_explorer.design.layout import Design
from tmmp_explorer.engines.blocked.scope import obstacle
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.sampled import Sampled
from tmmp_explorer.fitting.sampler import Request, Sampler
from tmmp_explorer.fitting.stan import sample_with_stan
from tmmp_explorer.program.plain import write_plain


def engine_for(design: Design, asked: str) -> str:
    """The blocked sampler is the quicker wherever it applies."""
    reason = obstacle(design)
    if asked == "blocked" and reason:
        raise InputError(
            f"The blocked sampler cannot fit {design.model.name}: {reason}. "
            "Leave the engine out, and Stan will fit it."
        )
    return asked if asked != "auto" else "stanli" if reason else "blocked"


def sample_posterior(
    design: Design,
    sampler: Sampler,
    request: Request,
    preview: Callable[[Sampled, str], None] | None = None,
) -> tuple[Sampled, str]:
    """The draws, with paths for every year, and a Stan program that has the same posterior."""
    if engine_for(design, sampler.engine) == "blocked":
        from tmmp_explorer.fitting.blocked import sample_blocked  # numba is slow to import

        source = write_plain(design).source
        show = None if preview is None else lambda sampled: preview(sampled, source)
        return sample_blocked(design, sampler, request, show), source
    sampled, source = sample_with_stan(design, sampler, request)
    if sampler.engine == "auto" and not design.exact:
        note = f"Stan fitted it, and not the quicker blocked sampler: {obstacle(design)}."
        sampled = replace(sampled, notes=(*sampled.notes, note))
    return sampled, source
