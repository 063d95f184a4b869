"""How many threads to use."""

import os

from model.errors import check_integer

MAX_JOBS = 4096


def job_count(jobs: int | None) -> int:
    """`jobs`, or by default one for each core that this process may use."""
    if jobs is not None:
        check_integer("jobs", jobs, 1, MAX_JOBS)
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
