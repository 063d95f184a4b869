"""Running points until each has enough errors or bits.

A point's batches have fixed bounds, and are added in order up to the first that meets a limit. So
the totals do not depend on how many run at once, or on where a run was interrupted.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass

from model.ber.counts import Counts
from model.ber.engine import Batch, Engine, ModelEngine
from model.ber.point import Measurement, Point
from model.ber.store import SweepFile, locked_sweep_file
from model.ber.workers import Workers, open_workers
from model.errors import InputError, check_integer
from model.files import PathLike
from model.link.chain import Link
from model.progress import Progress, silent

DEFAULT_FRAME_ERRORS = 100
DEFAULT_MAX_BITS = 10**9
MAX_BITS = 10**16
_MAX_BATCH_FRAMES = 1 << 18
_REPORT_SECONDS = 0.25
_SAVE_SECONDS = 1.0

Watch = Callable[[list[Measurement]], None]


def check_limits(frame_errors: int, max_bits: int, seed: int) -> None:
    check_integer("the number of frame errors to stop at", frame_errors, 1, MAX_BITS)
    check_integer("the number of bits to stop at", max_bits, 1, MAX_BITS)
    check_integer("seed", seed, 0, 2**64 - 1)


def sweep(
    link: Link,
    points: Sequence[Point],
    *,
    frame_errors: int = DEFAULT_FRAME_ERRORS,
    max_bits: int = DEFAULT_MAX_BITS,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: PathLike | None = None,
    engine: Engine | None = None,
    watch: Watch | None = None,
    progress: Progress = silent,
) -> list[Measurement]:
    """Measure the error rate of `link` at each point, until `frame_errors` or `max_bits`.

    A point ends with the batch that reaches the former, or the frame that reaches the latter.
    It runs in `jobs` threads (by default one per core; for 1, in the caller's), or on the Dask
    cluster at `scheduler`. With `folder`, counts are saved as they come, and a later call goes on
    from them, also to higher limits. `watch` gets the results so far a few times a second, and once
    more when the sweep ends for any reason.

    >>> from model import CellFaults, Layout, LlrChannel, Quantizer, baseline_design
    >>> channel = LlrChannel(4, Quantizer(delta=0.6))
    >>> twos = baseline_design("twos", Layout.of(channel.quantizer.word), llr=channel)
    >>> [measured] = sweep(Link(faults=CellFaults.stuck_at(0.1)), [Point("twos", 4, twos)])
    >>> measured.counts.frame_errors >= 100, 0.003 < measured.ber < 0.03
    (True, True)
    """
    check_limits(frame_errors, max_bits, seed)
    engine = engine or ModelEngine()
    for (mapping, snr_db), count in Counter((p.mapping, p.snr_db) for p in points).items():
        if count > 1:
            raise InputError(f"{mapping} at {snr_db:g} dB is asked for twice; list it once")
    for point in points:
        link.check_fits(point.design)
    max_frames = -(-max_bits // link.frame_bits)
    runs = [_Run(link, point, int(seed), frame_errors, max_frames, engine) for point in points]

    def report(stage: str = "Simulating") -> None:
        progress(stage, sum(run.share for run in runs) / len(runs) if runs else 1)
        if watch:
            watch([run.measurement() for run in runs])

    with ExitStack() as stack:
        workers = stack.enter_context(open_workers(engine, jobs, scheduler))
        file = None
        if folder is not None:
            settings = {"engine": engine.identity, **link.record(), "seed": int(seed)}
            file = stack.enter_context(locked_sweep_file(folder, settings, points))
            for run in runs:
                run.resume(file.counts(run.point))
        try:
            _run_all(runs, workers, file, report)
        finally:
            _save(runs, file)
            report()
    return [run.measurement() for run in runs]


@dataclass
class _Run:
    """One point's counts, and its batches that are under way."""

    link: Link
    point: Point
    seed: int
    frame_errors: int
    max_frames: int
    engine: Engine

    def __post_init__(self) -> None:
        self.counts = Counts()
        self.pending: deque[Future[Counts]] = deque()
        self._next_frame = 0
        self._predictions = self.point.predictions(self.link)

    def resume(self, counts: Counts) -> None:
        self.counts, self._next_frame = counts, counts.frames

    @property
    def finished(self) -> bool:
        counts = self.counts
        return counts.frame_errors >= self.frame_errors or counts.frames >= self.max_frames

    @property
    def share(self) -> float:
        counts = self.counts
        return min(1, max(counts.frame_errors / self.frame_errors, counts.frames / self.max_frames))

    @property
    def has_more(self) -> bool:
        return self._next_frame < self.max_frames

    def next_batch(self) -> Batch:
        """A quarter of the frames before it at most, as a power of two that divides its end."""
        first = self._next_frame
        fewest, most = (bits // self.link.frame_bits for bits in self.engine.batch_bits)
        size = 1 << max(min(first // 4, most, _MAX_BATCH_FRAMES), fewest, 1).bit_length() - 1
        self._next_frame = min((first // size + 1) * size, self.max_frames)
        frames = self._next_frame - first
        return Batch(
            link=self.link, point=self.point, seed=self.seed, first_frame=first, frames=frames
        )

    def collect(self) -> None:
        while self.pending and self.pending[0].done() and not self.finished:
            self.counts += self.pending.popleft().result()
        while self.pending and self.finished:
            self.pending.pop().cancel()

    def measurement(self) -> Measurement:
        return Measurement(
            link=self.link,
            point=self.point,
            counts=self.counts,
            share=self.share,
            predictions=self._predictions,
        )


def _run_all(
    runs: list[_Run], workers: Workers, file: SweepFile | None, report: Callable[[str], None]
) -> None:
    reported = saved = -float("inf")
    while active := [run for run in runs if not run.finished]:
        capacity = workers.capacity()
        if time.monotonic() - reported >= _REPORT_SECONDS:
            report("Simulating" if capacity else "Waiting for the cluster's workers")
            reported = time.monotonic()
        for _ in range(capacity - sum(len(run.pending) for run in active)):
            # A point's later batches may prove needless, so other points come first.
            if waiting := [run for run in active if run.has_more]:
                run = min(waiting, key=lambda run: len(run.pending))
                run.pending.append(workers.submit(run.next_batch()))
        if oldest := [run.pending[0] for run in active if run.pending]:
            wait(oldest, _REPORT_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(_REPORT_SECONDS)
        for run in active:
            run.collect()
        if any(run.finished for run in active) or time.monotonic() - saved >= _SAVE_SECONDS:
            _save(runs, file)
            saved = time.monotonic()


def _save(runs: list[_Run], file: SweepFile | None) -> None:
    if file:
        file.save({run.point: run.counts for run in runs})
