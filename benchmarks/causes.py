"""Time and memory of `tmmp causes` on a file, and the convergence of everything that it saved.

    python benchmarks/causes.py mchss_simulated.csv [options of tmmp causes]

Exits with status 1 if the fit does not converge within 10 minutes and 2 GB.
"""

import contextlib
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from tmmp_explorer.mortality.causes import CauseFit
from tmmp_explorer.results import storage
from tmmp_explorer.results.convergence import mixing

MOST_SECONDS, MOST_BYTES = 600, 2e9


def measure(arguments: list[str]) -> tuple[float, float, int]:
    """Wall seconds, CPU seconds, and the peak memory of the command and its workers together."""
    started, cpu, peak = time.perf_counter(), sum(os.times()[2:4]), 0
    command = psutil.Popen([sys.executable, "-m", "tmmp_explorer", "causes", *arguments])
    while command.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [command, *command.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        time.sleep(0.05)
    if command.returncode:
        sys.exit(command.returncode)
    return time.perf_counter() - started, sum(os.times()[2:4]) - cpu, peak


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "fit.nc"
        seconds, cpu, peak = measure([*sys.argv[1:], "--out", str(out)])
        fit, size = CauseFit(storage.read(out)), out.stat().st_size
    print(f"{seconds:.0f} s, {cpu:.0f} s of CPU, {peak / 1e9:.2f} GB, a file of {size / 1e6:.0f} MB")
    print(fit.diagnostics().drop(columns="verdict").to_string(index=False))
    r_hat, ess = mixing(fit.draws["posterior"]["epsilon"].to_numpy())
    print(f"Every ε: R-hat at most {np.nanmax(r_hat):.3f}, ESS at least {np.nanmin(ess):.0f}")
    parameters = fit.parameters()
    print(parameters[parameters["parameter"].str.match("sigma|rho")].to_string(index=False))
    print(fit.criteria().to_string(index=False))
    sys.exit(not (fit.converged and seconds <= MOST_SECONDS and peak <= MOST_BYTES))


if __name__ == "__main__":
    main()
