"""Damaged copies of good files must be read or refused, and never crash or hang.

TMMP_FUZZ is how many times longer to run than the default.
"""

import os
import random
import re
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.data import Upload, read_table
from tmmp_explorer.data.tables import dates
from tmmp_explorer.model.presets import PRESETS

TIMES = int(os.environ.get("TMMP_FUZZ", 1))
TABLES = [p for p in sorted(Path(__file__).parent.glob("cases/*/*")) if p.suffix != ".xlsx"]
ODD = [
    *",;\t\n\"' .-–:/%#*[]()<=\\{}", "", "²", "٣", "é", "年", "1e999", "nan", "inf", "-1", "0",
    "9" * 400, "1," * 300, "1 " * 300, "2008-09 DHS", "1 [0 – 2]", "1.5 b", "31/02/2020", "2020Q5",
    "1950-1955", "2015.5", "year", "Value", "se", "lower", "region", "n", "deaths", "phase", "time",
    "NA", "projected", "World", "Total", "true", "[]", "[[1]]", "{ kind = 3 }",
    '{ kind = "fixed" }',
]  # fmt: skip


def damaged(text, rng):
    parts = re.split(r"([,\t\n]| = | {2,})", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        place = rng.randrange(min(len(parts), rng.choice([40, len(parts)])))
        own, odd, cut = parts[place], rng.choice(ODD), rng.randrange(6)
        parts[place] = rng.choice([odd, odd, own[:cut] + odd + own[cut:], rng.choice(parts), ""])
    text = "".join(parts)
    return text[: rng.randrange(len(text))] if rng.random() < 0.1 else text


@contextmanager
def read_or_refused(what):
    """A hang is told by processor time, which a busy machine does not stretch."""

    def stop(*_):
        pytest.fail(f"hung on {what!r}")

    timed = hasattr(signal, "setitimer")
    before = timed and signal.signal(signal.SIGVTALRM, stop)
    timed and signal.setitimer(signal.ITIMER_VIRTUAL, 20)
    try:
        with suppress(tx.InputError):
            yield
    except Exception as error:
        error.add_note(f"on {what!r:.1500}")
        raise
    finally:
        timed and signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        timed and signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_tables(path):
    rng, text = random.Random(path.name), path.read_text("utf-8")
    for _ in range(5 * TIMES):
        with read_or_refused(copy := damaged(text, rng)):
            assert tx.read(Upload(path.name, copy.encode())).frame["value"].notna().all()


def test_dates_and_numbers():
    rng = random.Random(1)
    pieces = [*ODD, "2020", "12", "1", "234", "June", "T", "e", "to", "+"] + list("0123456789") * 3
    for _ in range(300 * TIMES):
        cell = "".join(rng.choices(pieces, k=rng.randint(1, 5)))
        table = read_table(pd.DataFrame({"cell": [cell]}))
        with read_or_refused(cell):
            assert 1500 <= dates.moments(table, "cell")["year"][0] <= 2300
        with read_or_refused(cell):
            table.numbers("cell")


def test_model_files():
    rng, texts = random.Random(1), [model.to_toml() for model in PRESETS.values()]
    for _ in range(400 * TIMES):
        with read_or_refused(copy := damaged(rng.choice(texts), rng)):
            model = tx.Model.from_toml(copy)
            assert tx.Model.from_toml(model.to_toml()) == model
