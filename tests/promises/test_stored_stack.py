"""A saved stack opens, whole, in every later release. Stacks came with format 2."""

import json
from pathlib import Path

import pytest

import tmmp_explorer as tx

STACKS = sorted(Path(__file__).with_name("stored").glob("*/stack.nc"))


@pytest.mark.parametrize("path", STACKS, ids=lambda path: path.parent.name)
def test_a_stack_gives_what_it_gave_when_it_was_saved(path, tmp_path):
    then = json.loads(path.with_suffix(".json").read_text("utf-8"))
    tx.load(path).save(tmp_path / "again.nc")
    for stack in (tx.load(path), tx.load(tmp_path / "again.nc")):
        for table, (rows, means) in then.items():
            if table == "aggregate":
                now = tx.aggregate(stack, dict.fromkeys(stack.populations, 1))
            else:
                now = getattr(stack, table)()
            assert len(now) == rows
            assert now[list(means)].mean().to_dict() == pytest.approx(means, rel=1e-4, abs=1e-7)
        assert stack.approximate and "A stack of trend, 70%; normal" in stack.verdict
        assert any("has swollen" in caution for caution in stack.cautions)
        assert [ruling.note for ruling in stack.rulings] == ["Sound fieldwork"]
