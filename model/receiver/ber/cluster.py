"""Counting batches on a Dask cluster."""

import asyncio
import time
from collections.abc import Awaitable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.engine import Batch, Engine
from memrecode.model.support.errors import InputError, ToolError

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0


def connect(address: str) -> Any:
    """A Dask client, to be used in a `with` block."""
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


class Cluster:
    """Dask runs a lost worker's batches again elsewhere, and they give the same counts."""

    def __init__(self, engine: Engine, client: Any) -> None:
        self._engine, self._client = engine, client
        self._release = version("memrecode")
        self._threads, self._counted_at = 0, -_CENSUS_SECONDS
        self._pending: list[Future[Counts]] = []

    def threads(self) -> int:
        if time.monotonic() - self._counted_at >= _CENSUS_SECONDS:
            with _cluster_errors():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, batch: Batch) -> Future[Counts]:
        # Not by Dask's callbacks: their thread waits for ever if the client closes under it.
        with _cluster_errors():
            task = self._client.submit(_count, self._release, self._engine, batch, pure=False)
            future = asyncio.run_coroutine_threadsafe(_result(task), self._client.loop.asyncio_loop)
        self._pending = [*(each for each in self._pending if not each.done()), future]
        return future

    def close(self) -> None:
        for future in self._pending:
            future.cancel()


async def _result(task: Awaitable[Counts]) -> Counts:
    with _cluster_errors():
        return await task


def _count(release: str, engine: Engine, batch: Batch) -> Counts:
    """Runs on a worker. Another release may draw otherwise, and totals would vary by worker."""
    if (installed := version("memrecode")) != release:
        raise ToolError(f"a worker has memrecode {installed}, not {release}")
    return engine.count(batch)


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise ToolError(
            f"the Dask cluster failed ({cause}); check that its scheduler runs, "
            "and that it and every worker have this memrecode"
        ) from error
