"""Time and memory of `tmmp causes` on a file, and the convergence of everything that it saved.

    python benchmarks/causes.py mchss_simulated.csv [options of tmmp causes]

Exits with status 1 if the fit does not converge within 10 minutes and 2 GB.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import command

import tmmp_explorer as tx
from tmmp_explorer.fits.convergence import mixing

MOST_SECONDS, MOST_GIGABYTES = 600, 2


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "fit.nc"
        cost = command("causes", *sys.argv[1:], "--out", out)
        fit, size = tx.load(out), out.stat().st_size
    print(f"{cost}, a file of {size / 1e6:.0f} MB")
    print(fit.diagnostics().drop(columns="verdict").to_string(index=False))
    r_hat, ess = mixing(fit.draws["posterior"]["epsilon"].to_numpy())
    print(f"Every ε: R-hat at most {np.nanmax(r_hat):.3f}, ESS at least {np.nanmin(ess):.0f}")
    parameters = fit.parameters()
    print(parameters[parameters["parameter"].str.match("sigma|rho")].to_string(index=False))
    print(fit.criteria().to_string(index=False))
    sys.exit(
        not (fit.converged and cost.seconds <= MOST_SECONDS and cost.gigabytes <= MOST_GIGABYTES)
    )


if __name__ == "__main__":
    main()
