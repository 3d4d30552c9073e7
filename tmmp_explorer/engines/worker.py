"""The process in which an engine runs: one job in on standard input, messages out.

Pickle is used only on these two private pipes, between a process and its own child.
"""

import importlib
import os
import pickle
import sys
import threading

import psutil


def end_process_tree(pid: int) -> None:
    """Kill a worker and the CmdStan chains that it started."""
    try:
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            process.kill()
    except psutil.NoSuchProcess:
        pass


def _end_with_parent() -> None:
    while os.read(0, 1):
        pass
    end_process_tree(os.getpid())


def main() -> None:
    messages = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever native code prints must not reach the message pipe
    engine, job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            pickle.dump(message, messages, protocol=pickle.HIGHEST_PROTOCOL)
            messages.flush()

    try:
        send(importlib.import_module(f"tmmp_explorer.engines.{engine}_engine").run(job, send))
    except (RuntimeError, ValueError, OSError, MemoryError) as error:
        send(str(error) or type(error).__name__)


if __name__ == "__main__":
    main()
