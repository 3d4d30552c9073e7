"""Write each preset's plain Stan program to stan/presets. A test fails while one is stale."""

import tmmp_explorer as tx
from tmmp_explorer.files import shipped
from tmmp_explorer.model.presets import PRESETS, SUMMARIES


def programs() -> dict[str, str]:
    """By file name. Automatic priors and the levels of pooling depend on the data."""
    found = {}
    for name in PRESETS:
        data = "gapminder-tfr" if name.startswith("tfr") else "mcpr-teaching"
        command = f"tmmp stan {data} --model {name} --plain --data-out data.json"
        heading = f"// {SUMMARIES[name]}.\n// This program and its data: {command}\n"
        found[f"{name}.stan"] = heading + tx.stan_code(name, data, plain=True)
    return found


if __name__ == "__main__":
    for file, text in programs().items():
        (shipped("stan", "presets") / file).write_text(text, encoding="utf-8", newline="\n")
