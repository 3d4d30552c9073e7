"""Running a job in a worker process, which can be watched and stopped."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from typing import IO

from tmmp_explorer.engines import cmdstan_engine
from tmmp_explorer.engines.job import Job, Report, Run
from tmmp_explorer.engines.worker import end_process_tree
from tmmp_explorer.errors import Cancelled, FitError, unknown

ENGINES = ("stanli", "cmdstan")
# Not multiprocessing: that would run the user's script again in the child.
_WORKER = [sys.executable, "-P", "-c", "from tmmp_explorer.engines.worker import main; main()"]


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if engine == "cmdstan":
        cmdstan_engine.require()


def sample(
    job: Job,
    *,
    engine: str = "stanli",
    report: Report | None = None,
    cancel: threading.Event | None = None,
) -> Run:
    """Run the job. `report` gets the share done; setting `cancel` raises `Cancelled`."""
    check_engine(engine)
    pipe, request = subprocess.PIPE, (os.getpid(), engine, job)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            _WORKER, stdin=pipe, stdout=pipe, stderr=log, env=_environment(scratch)
        ) as worker,
    ):
        messages: queue.Queue[object] = queue.Queue()
        courier = threading.Thread(target=_converse, args=(worker, request, messages))
        courier.start()
        try:
            return _await_run(messages, log, report, cancel)
        finally:
            end_process_tree(worker.pid)
            courier.join()


def _environment(scratch: str) -> dict[str, str]:
    return os.environ | {
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTHONUTF8": "1",  # cmdstanpy reads a program, with its τ and ρ, in the default encoding
        "TMPDIR": scratch,  # a killed worker cannot clear up after itself
    }


def _converse(
    worker: subprocess.Popen[bytes], request: object, messages: queue.Queue[object]
) -> None:
    assert worker.stdin and worker.stdout
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        with worker.stdin:
            pickle.dump(request, worker.stdin)
        while True:
            messages.put(pickle.load(worker.stdout))
    messages.put(None)


def _await_run(
    messages: queue.Queue[object],
    log: IO[bytes],
    report: Report | None,
    cancel: threading.Event | None,
) -> Run:
    while cancel is None or not cancel.is_set():
        try:
            message = messages.get(timeout=0.1)
        except queue.Empty:
            continue
        if isinstance(message, Run):
            return message
        if isinstance(message, str):
            raise FitError(f"Stan could not fit this model: {message}")
        if message is None:
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise FitError(
                "The sampler's process ended before it had finished, perhaps for lack of memory. "
                f"{last_words}".strip()
            )
        if report and isinstance(message, float):
            report(message)
    raise Cancelled("The fit was cancelled.")
