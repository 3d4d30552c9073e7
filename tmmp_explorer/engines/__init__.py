"""The samplers: Stan's, in a worker process, and the blocked one."""

from tmmp_explorer.engines.job import Job, Run
from tmmp_explorer.engines.launch import ENGINES, check_engine, sample

__all__ = ["ENGINES", "Job", "Run", "check_engine", "sample"]
