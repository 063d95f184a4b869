"""Where batches run: in the calling thread, in a pool of threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass

from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.engine import Batch, Engine
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import InputError

_BATCHES_PER_THREAD = 2  # so that a thread finds its next batch waiting


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Batch], Future[Counts]]
    capacity: Callable[[], int]
    """How many batches to keep under way. It is 0 while a cluster has no workers."""


def open_workers(
    engine: Engine, jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return _threads(engine, job_count(jobs))
    if jobs is not None:
        raise InputError("a cluster decides its own number of jobs; give jobs or a scheduler")
    return _cluster(engine, scheduler)


@contextmanager
def _threads(engine: Engine, jobs: int) -> Iterator[Workers]:
    def run_here(batch: Batch) -> Future[Counts]:
        future: Future[Counts] = Future()
        future.set_result(engine.count(batch))
        return future

    if jobs == 1:
        yield Workers(run_here, lambda: 1)
        return
    pool = ThreadPoolExecutor(jobs)
    try:
        yield Workers(
            lambda batch: pool.submit(engine.count, batch), lambda: _BATCHES_PER_THREAD * jobs
        )
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(engine: Engine, address: str) -> Iterator[Workers]:
    from memrecode.model.receiver.ber.cluster import Cluster, connect  # asyncio is slow to import

    with connect(address) as client, closing(Cluster(engine, client)) as cluster:
        yield Workers(cluster.submit, lambda: _BATCHES_PER_THREAD * cluster.threads())
