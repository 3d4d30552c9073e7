"""Long work, off the page's thread and in a bounded queue that all visitors share."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from tmmp_explorer.errors import Cancelled, InputError


@dataclass(eq=False)
class Job:
    """`work` is called with the keywords `progress` and `cancel`."""

    work: Callable[..., Any]
    title: str = ""
    stage: str = "Waiting for other fits to finish"
    share: float = 0.0
    cancel: threading.Event = field(default_factory=threading.Event)
    result: Future[Any] = field(default_factory=Future)

    def report(self, stage: str, share: float) -> None:
        self.stage, self.share = stage, share

    async def followed(self, moved: Callable[[], None], *, also: Callable[[], object] = int) -> Any:
        """Its result. Meanwhile `moved` is called when the progress or `also()` changes."""
        ended, seen = asyncio.wrap_future(self.result), None
        while not (await asyncio.wait([ended], timeout=0.25))[0]:
            if seen != (seen := (self.stage, round(self.share, 2), also())):
                moved()
        return ended.result()


class Queue:
    """One job runs at a time, in the order of arrival."""

    def __init__(self, most: int = 8) -> None:
        self._most, self._jobs, self._turn = most, deque[Job](), threading.Condition()

    def submit(self, work: Callable[..., Any], title: str = "") -> Job:
        job = Job(work, title)
        with self._turn:
            if len(self._jobs) >= self._most:
                raise InputError(f"{self._most} fits are already waiting. Try again in a while.")
            self._jobs.append(job)
        # A daemon, so that stopping the server never waits for a fit.
        threading.Thread(target=self._run, args=(job,), daemon=True).start()
        return job

    def _run(self, job: Job) -> None:
        try:
            with self._turn:
                while self._jobs[0] is not job and not job.cancel.is_set():
                    self._turn.wait(0.2)
            if job.cancel.is_set():
                raise Cancelled("The fit was cancelled.")
            job.report("Starting", 0)
            job.result.set_result(job.work(progress=job.report, cancel=job.cancel))
        except BaseException as error:
            job.result.set_exception(error)
        finally:
            del job.work  # a job that is remembered must not keep its fits in memory
            with self._turn:
                self._jobs.remove(job)
                self._turn.notify_all()
