"""Fits that have not seen the later periods. They are kept in out/, for the other benchmarks."""

import os
import re
from pathlib import Path

import pandas as pd
from measure import OUT

import tmmp_explorer as tx
from tmmp_explorer.analysis.holdout import Split, blinded
from tmmp_explorer.data import CATALOGUE

FOLDER = Path(os.environ.get("TMMP_BENCHMARK_FITS", OUT))


def wpp(folder: Path | None) -> Path:
    """The UN's table, in the raw/ of a folder of reference data, or downloaded."""
    return folder / "raw" / "tfr.txt" if folder else CATALOGUE["wpp2019-tfr"].origin.fetch()


def split_at(data: tx.Observations, cutoff: int, *, latest: bool = False) -> Split:
    return Split.of(data, cutoff, data.frame["year"].to_numpy() < cutoff, latest=latest)


def fertility_before(cutoff: int, preset: str, table: Path) -> tx.Fit:
    """The phases are found from the earlier periods alone, and no prior is borrowed from later."""
    model = tx.preset(preset)
    if model.recovery:
        model = model.replace(recovery=model.recovery.replace(borrow_below=0))
    wide = pd.read_csv(table, sep="\t")
    later = [name for name in wide if re.fullmatch(r"\d{4}-\d{4}", name) and int(name[5:]) > cutoff]
    model = model.replace(timeline=model.timeline.replace(end=2018))
    return _kept(f"{preset}-{cutoff}", model, tx.read(wide.drop(columns=later)))


def contraception_before(cutoff: int, data: tx.Observations) -> tx.Fit:
    model, training = blinded(tx.preset("mcpr-spline"), data, split_at(data, cutoff))
    return _kept(f"mcpr-spline-{cutoff}", model, training, quick=cutoff > 2000)  # to save minutes


def _kept(name: str, model: tx.Model, data: tx.Observations, *, quick: bool = False) -> tx.Fit:
    if not (path := FOLDER / f"{name}.nc").exists():
        tx.fit(model, data, quick=quick).save(path)
    return tx.load(path)
