import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest

import tmmp_explorer as tx
from tmmp_explorer.engines import Job, sample

JOB = Job(
    "data { vector[3] y; } parameters { real mu; vector[2] z; } model { y ~ "
    "normal(mu, 1); z ~ std_normal(); }",
    {"y": np.array([1.0, 2.0, 3.0])},
)
ENDLESS = replace(JOB, draws=200, thin=100_000)


def test_stanli_finds_a_known_posterior_and_goes_on_from_it():
    shares = []
    run = sample(JOB, report=shares.append)
    assert run.draws["z"].shape == (2, 500, 2)
    assert (run.draws["mu"].mean(), run.draws["mu"].std()) == pytest.approx((2, 3**-0.5), abs=0.08)
    assert shares == sorted(shares) and shares[-1] == 1
    onward = replace(
        JOB, warmup=0, inits=run.last, inv_metric=run.inv_metric, step_size=run.step_size
    )
    np.testing.assert_allclose(sample(onward).stats["step_size"], run.step_size)


def workers():
    return [
        p
        for p in psutil.Process().children()
        if p.status() != "zombie" and "engines.worker" in " ".join(p.cmdline())
    ]


def test_cancelling_ends_the_worker_and_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    cancel = threading.Event()
    with pytest.raises(tx.Cancelled):
        sample(ENDLESS, report=lambda _: cancel.set(), cancel=cancel)
    assert not workers() and not list(tmp_path.iterdir())


def test_a_killed_worker_gives_a_message():
    with pytest.raises(tx.FitError, match="ended before it had finished"):
        sample(ENDLESS, report=lambda _: [worker.kill() for worker in workers()])


def test_stans_own_error_is_passed_on():
    with pytest.raises(tx.FitError, match="not in scope"):
        sample(replace(JOB, source="model { y ~ normal(0, 1); }"))


def test_a_worker_ends_when_its_parent_is_killed():
    program = (
        "from tmmp_explorer.engines import Job, sample\n"
        "job = Job('parameters { real z; } model { z ~ std_normal(); }', {}, thin=10**6)\n"
        "sample(job, report=lambda _: print(flush=True))"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        orphans = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        deadline = time.monotonic() + 60
        while any(map(is_working, orphans)):
            assert time.monotonic() < deadline
            time.sleep(0.1)
    assert orphans


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
