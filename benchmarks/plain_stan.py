"""The plain program and its data, run in bare CmdStan, against our own fit.

python benchmarks/plain_stan.py CMDSTAN_FOLDER [DRAWS]
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from fertility_fits import FOLDER

import tmmp_explorer as tx
from tmmp_explorer.fits.contents import contents

PRESET, DATA, CHAINS = "mcpr-spline", "mcpr-teaching", 2
CAREFUL = "adapt delta=0.95 algorithm=hmc engine=nuts max_depth=11"
LEVELS = (0.025, 0.5, 0.975)


def in_cmdstan(cmdstan: Path, draws: int) -> list[pd.DataFrame]:
    program, data = (FOLDER / "plain").resolve(), FOLDER / "plain.json"
    outputs = [FOLDER / f"plain_{chain + 1}.csv" for chain in range(CHAINS)]
    if not all(path.exists() for path in outputs):
        write = ["stan", DATA, "--model", PRESET, "--plain", "--data-out", data]
        source = subprocess.check_output([sys.executable, "-m", "tmmp_explorer", *write])
        if not (file := program.with_suffix(".stan")).exists() or file.read_bytes() != source:
            file.write_bytes(source)
        subprocess.run(["make", program], cwd=cmdstan, check=True)
        sample = f"sample num_chains={CHAINS} num_warmup=300 num_samples={draws} {CAREFUL}"
        rest = ["init=0.5", "random", "seed=1", "data", f"file={data}"]
        subprocess.run(
            [program, *sample.split(), *rest, "output", f"file={program}.csv"], check=True
        )
    return [pd.read_csv(path, comment="#") for path in outputs]


def main(cmdstan: Path, draws: int) -> None:
    from arviz_stats.base import array_stats

    chains, ours = in_cmdstan(cmdstan, draws), contents(fit := tx.fit(PRESET, DATA)).variables
    # CmdStan writes a matrix column by column.
    theirs = np.stack([chain.filter(regex=r"^eta\.") for chain in chains])
    theirs = theirs.reshape(CHAINS, -1, ours.sizes["year"], ours.sizes["population"]).mT
    both, axes = (theirs, ours["eta"].to_numpy()), {"chain_axis": 0, "draw_axis": 1}
    print(fit.verdict)
    print(
        f"CmdStan: R-hat at most {array_stats.rhat(theirs, **axes).max():.3f}, least ESS "
        f"{array_stats.ess(theirs, **axes).min():.0f}, "
        f"{np.mean([chain['divergent__'].mean() for chain in chains]):.1%} divergent"
    )
    for level in LEVELS:
        gap = np.abs(np.subtract(*(np.quantile(own, level, axis=(0, 1)) for own in both)))
        errors = [array_stats.mcse(own, method="quantile", prob=level, **axes) for own in both]
        z = gap / np.hypot(*errors)
        print(
            f"{level:.1%} quantile of {gap.size} estimates: mean gap {gap.mean():.4f}, largest "
            f"{gap.max():.4f}; in Monte Carlo errors, rms {np.sqrt((z**2).mean()):.2f}, "
            f"largest {z.max():.1f}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 500)
