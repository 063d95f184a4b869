"""Where batches run: in the calling thread, in a pool of threads, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from model.ber.counts import Counts
from model.ber.engine import Batch, Engine
from model.cores import job_count
from model.errors import InputError, ToolError

_BATCHES_PER_THREAD = 2  # so that a thread finds its next batch waiting
_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0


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
    with _connect(address) as client:
        cluster = _Cluster(engine, client)
        yield Workers(cluster.submit, cluster.capacity)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import parse_address, parse_host_port
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'memrecode[dask]'") from None
    try:
        scheme, place = parse_address(address)
        if scheme == "inproc" or not all(parse_host_port(place)):
            raise ValueError(address)
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise InputError(
            f"a scheduler's address is like tcp://host:8786, not {address!r}"
        ) from None
    except (OSError, RuntimeError) as error:
        raise ToolError(f"no Dask scheduler answers at {address} ({error}); start one") from None


class _Cluster:
    """Dask runs a lost worker's batches again elsewhere, and they give the same counts."""

    def __init__(self, engine: Engine, client: Any) -> None:
        self._engine, self._client = engine, client
        self._release = version("memrecode")
        self._threads, self._counted_at = 0, -_CENSUS_SECONDS

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at >= _CENSUS_SECONDS:
            with _cluster_errors():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return _BATCHES_PER_THREAD * self._threads

    def submit(self, batch: Batch) -> Future[Counts]:
        future: Future[Counts] = Future()
        future.set_running_or_notify_cancel()

        def hand_over(task: Any) -> None:
            try:
                with _cluster_errors():
                    future.set_result(task.result())
            except ToolError as error:
                future.set_exception(error)

        with _cluster_errors():
            task = self._client.submit(_count, self._release, self._engine, batch, pure=False)
            task.add_done_callback(hand_over)
        return future


def _count(release: str, engine: Engine, batch: Batch) -> Counts:
    """Runs on a worker. Another release may draw otherwise, and totals would vary by worker."""
    if (installed := version("memrecode")) != release:
        raise ToolError(f"a worker has memrecode {installed}, not {release}")
    return engine.count(batch)


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except (Exception, CancelledError) as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise ToolError(
            f"the Dask cluster failed ({cause}); check that its scheduler runs, "
            "and that it and every worker have this memrecode"
        ) from error
