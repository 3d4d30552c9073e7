"""Remake data/tfr-2100.npz, the fit on which the app opens. It takes about a minute.

python scripts/rebuild_fertility.py [FIT.nc]      from a saved fit, if one is given
"""

import sys
from pathlib import Path

import tmmp_explorer as tx
from tmmp_explorer.fitting.shipped import DATA, FILE, PRESET, ship, shipped_fit

if __name__ == "__main__":
    fit = tx.load(sys.argv[1]) if sys.argv[1:] else tx.fit(PRESET, DATA, draws=1500)
    if not fit.converged or fit.model != tx.preset(PRESET) or fit.data.name != DATA:
        sys.exit(f"Only a converged fit of {PRESET} to {DATA} is shipped. {fit.verdict}")
    ship(fit, Path(__file__).parents[1] / "data" / FILE)
    print(shipped_fit().verdict)
