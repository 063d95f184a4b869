"""How many threads to use, and how to run them so that progress shows and Ctrl-C is heard."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

from memrecode.model.support.errors import check_integer

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_JOBS = 4096
_POLL_SECONDS = 0.2


def job_count(jobs: int | None) -> int:
    """`jobs`, or by default one for each core that this process may use."""
    if jobs is not None:
        check_integer("jobs", jobs, 1, MAX_JOBS)
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    steps: Callable[[Item], Iterator[Result]],
    items: Sequence[Item],
    jobs: int,
    report: Callable[[int], None] = lambda steps: None,
) -> list[Result]:
    """The last thing that `steps` yields for each item, in the order of `items`.

    `report` is called on this thread, with the number of steps made. If this thread is
    interrupted, the others end after their current step.
    """
    stop, made = Event(), [0] * len(items)

    def run(index: int) -> Result:
        for result in steps(items[index]):  # noqa: B007
            made[index] += 1
            if stop.is_set():
                break
        return result

    pool = ThreadPoolExecutor(jobs)
    try:
        futures = [pool.submit(run, index) for index in range(len(items))]
        while wait(futures, _POLL_SECONDS).not_done:
            report(sum(made))
        report(sum(made))
        return [future.result() for future in futures]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
