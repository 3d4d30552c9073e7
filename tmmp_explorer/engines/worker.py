"""The process in which an engine runs: one job in on standard input, messages out.

Pickle is used only on these two private pipes, between a process and its own child.
"""

import importlib
import os
import pickle
import sys
import threading
import time
from contextlib import suppress

import psutil


def end_process_tree(pid: int) -> None:
    """Kill a worker and the CmdStan chains that it started."""
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            with suppress(psutil.Error):  # it has ended, which some systems call access denied
                process.kill()


def _end_with(parent: int) -> None:
    """It polls, since on Windows a read that waits on standard input can hang an import."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    end_process_tree(os.getpid())


def main() -> None:
    messages = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever native code prints must not reach the message pipe
    # The parent names itself, as on Windows a launcher stands between it and this process.
    parent, engine, job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            pickle.dump(message, messages, protocol=pickle.HIGHEST_PROTOCOL)
            messages.flush()

    try:
        send(importlib.import_module(f"tmmp_explorer.engines.{engine}_engine").run(job, send))
    except (RuntimeError, ValueError, OSError, MemoryError) as error:
        send(str(error) or type(error).__name__)
