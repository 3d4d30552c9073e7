import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_presets_programs_are_current():
    wanted = runpy.run_path(ROOT / "scripts" / "write_presets.py")["programs"]()
    kept = {path.name: path.read_text("utf-8") for path in ROOT.glob("stan/presets/*.stan")}
    assert kept == wanted, "run: python scripts/write_presets.py"
