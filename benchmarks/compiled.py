"""Checks against Stan compiled to C++, through httpstan.

    python benchmarks/compiled.py        stanli's density and gradient against compiled Stan's

httpstan has its own Python environment, since it pins old packages. Make one with
`python -m venv DIR && DIR/bin/pip install httpstan`, and set HTTPSTAN_PYTHON to its python.
"""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import requests
from measure import OUT

import tmmp_explorer as tx
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.engines import stanli_engine
from tmmp_explorer.fits.convergence import mixing
from tmmp_explorer.fitting.fit import program

Call = Callable[..., Any]
WARMUP, DRAWS, DEPTH = 75, 75, 9
# httpstan gives stanc one second, and its pedantic warnings take two on the generated programs.
SERVE = """
import runpy, subprocess, types, httpstan.compile
patient = lambda command, **options: subprocess.run(command, **options | {"timeout": 60})
httpstan.compile.subprocess = types.SimpleNamespace(run=patient)
runpy.run_module("httpstan", run_name="__main__")
"""


@contextmanager
def httpstan() -> Iterator[Call]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    python = os.environ.get("HTTPSTAN_PYTHON") or sys.exit(__doc__)
    command = [Path(python).absolute(), "-c", SERVE, "--host", "127.0.0.1", "--port", str(port)]
    server = subprocess.Popen(command, cwd=OUT)  # it leaves a build folder where it runs
    session = requests.Session()
    session.trust_env = False

    def call(path: str, body: object = None) -> Any:
        text = None if body is None else json.dumps(body, default=lambda array: array.tolist())
        headers = {"Content-Type": "application/json"}
        reply = session.request(
            "POST" if text else "GET",
            f"http://127.0.0.1:{port}/v1/{path}",
            data=text,
            headers=headers,
        )
        if not reply.ok:
            sys.exit(reply.text[-3000:])
        return reply

    try:
        for _ in range(100):
            try:
                call("health")
                break
            except requests.ConnectionError:
                time.sleep(0.2)
        yield call
    finally:
        server.terminate()


def agreement() -> None:
    nos = tx.preset("mcpr-nos").replace(
        smoother=tx.Matern(), data_model=tx.NOS(panels=["MICS"], biased=["MICS"])
    )
    cases = {
        "mcpr-spline": ("mcpr-spline", "mcpr-teaching"),
        "mcpr-nos with Matérn, a panel and a bias": (nos, "mcpr-teaching"),
        "tfr-double-logistic": ("tfr-double-logistic", "gapminder-tfr"),
    }
    with httpstan() as call:
        for label, (model, data) in cases.items():
            stan = program(model, data, plain=False)
            ours, name = (
                stanli_engine.load(stan.source, stan.values),
                call("models", {"program_code": stan.source}).json()["name"],
            )
            densities, worst = [], 0.0
            for point in np.random.default_rng(1).normal(0, 0.4, (5, ours.n_unconstrained)):
                request = {
                    "data": stan.values,
                    "unconstrained_parameters": point,
                    "adjust_transform": True,
                }
                density, gradient = ours.log_prob_grad(point)
                densities.append(density - call(f"{name}/log_prob", request).json()["log_prob"])
                theirs = np.array(call(f"{name}/log_prob_grad", request).json()["log_prob_grad"])
                worst = max(worst, np.max(np.abs(gradient - theirs) / (1 + np.abs(theirs))))
            print(
                f"{label}: density differs by {np.abs(densities).max():.1e}, "
                f"gradient by {worst:.1e}"
            )
            if np.ptp(densities) > 1e-6 or worst > 1e-6:
                sys.exit("They disagree.")


def plain_transcription(data: tx.Observations) -> None:
    """The least bulk ESS per second of mcpr-spline, written loop by loop and non-centred."""
    design = lay_out(tx.preset("mcpr-spline"), data)
    rows, (country, year) = design.setting.rows, design.place(design.setting.rows)
    codes = {level: design.groups[level].factorize()[0] + 1 for level in ("region", "subregion")}
    source = rows["source"].factorize()[0] + 1
    values = codes | {
        "C": len(design.populations),
        "Y": len(design.years),
        "N": len(rows),
        "R": codes["region"].max(),
        "S": codes["subregion"].max(),
        "D": source.max(),
        "reference": design.reference[0] + 1,
        "country": country + 1,
        "year": year + 1,
        "source": source,
        "y": rows["value"].to_numpy(),
        "se": rows["se"].to_numpy(),
    }
    with httpstan() as call:
        name = call(
            "models", {"program_code": (Path(__file__).parent / "plain_mcpr.stan").read_text()}
        ).json()["name"]
        settings = {
            "num_warmup": WARMUP,
            "num_samples": DRAWS,
            "max_depth": DEPTH,
            "init_radius": 0.5,
            "random_seed": 1,
        }
        request = {
            "function": "stan::services::sample::hmc_nuts_diag_e_adapt",
            "data": values,
        } | settings
        started = time.perf_counter()
        running = [
            call(f"{name}/fits", request | {"chain": chain}).json()["name"] for chain in (1, 2)
        ]
        while not all(call(operation).json()["done"] for operation in running):
            time.sleep(1)
        seconds = time.perf_counter() - started
        chains = []
        for operation in running:
            result = call(operation).json()["result"]
            fit = result.get("name") or sys.exit(result["message"])
            lines = map(json.loads, call(fit).text.splitlines())
            chains.append(
                [
                    line["values"]
                    for line in lines
                    if line["topic"] == "sample" and isinstance(line["values"], dict)
                ]
            )
    shared = [
        key
        for key in chains[0][0]
        if key.startswith(("rho", "tau", "source_sd")) or "_sd" in key or "_world" in key
    ]
    r_hat, ess = mixing(
        np.array([[[draw[key] for key in shared] for draw in chain] for chain in chains])
    )
    steps = np.mean([draw["n_leapfrog__"] for chain in chains for draw in chain])
    print(
        f"{seconds:.0f} s without compiling, {steps:.0f} steps a draw; among the shared "
        f"parameters, R-hat up to {r_hat.max():.2f}"
    )
    print(f"least ESS {ess.min():.1f}; least ESS per second {ess.min() / seconds:.4f}")


if __name__ == "__main__":
    agreement()
