"""Running kernel calls on several threads, so that progress shows and Ctrl-C is heard."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL_SECONDS = 0.2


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
