"""Running points until each has enough errors or bits.

A point's batches have fixed bounds, and are added in order up to the first that meets a limit. So
the totals do not depend on how many run at once, or on where a run was interrupted.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import KW_ONLY, dataclass

from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.engine import Batch, Engine, ModelEngine
from memrecode.model.receiver.ber.measurement import (
    Measurement,
    measurement,
    predict,
    write_accesses,
)
from memrecode.model.receiver.ber.point import Point, PointSearch
from memrecode.model.receiver.ber.store import SweepFile, locked_sweep_file
from memrecode.model.receiver.ber.workers import Workers, open_workers
from memrecode.model.receiver.link.chain import Link, check_cells, link_record
from memrecode.model.support.errors import InputError, check_integer, check_type
from memrecode.model.support.files import PathLike
from memrecode.model.support.progress import Progress, silent

DEFAULT_FRAME_ERRORS = 100
DEFAULT_MAX_BITS = 10**9
MAX_BITS = 10**16
_MAX_BATCH_FRAMES = 1 << 18
_REPORT_SECONDS = 0.25
_SAVE_SECONDS = 1.0
_COUNTING = "Counting errors"

Watch = Callable[[list[Measurement], list[float]], None]
"""Called with the results so far, and the share of each point's work that they are."""


def check_limits(frame_errors: int, max_bits: int, seed: int) -> None:
    check_integer("the number of frame errors to stop at", frame_errors, 1, MAX_BITS)
    check_integer("the number of bits to stop at", max_bits, 1, MAX_BITS)
    check_integer("seed", seed, 0, 2**64 - 1)


def sweep(
    link: Link,
    points: Iterable[Point],
    *,
    frame_errors: int = DEFAULT_FRAME_ERRORS,
    max_bits: int = DEFAULT_MAX_BITS,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: PathLike | None = None,
    progress: Progress = silent,
) -> list[Measurement]:
    """Measure the error rate of a link at each point, by Monte-Carlo simulation.

    The totals depend only on the settings and the seed, not on `jobs` or on interruptions.

    Args:
        link: The code, the frames and the memory's faults.
        points: The schemes and signal-to-noise ratios to measure.
        frame_errors: A point ends with the batch of frames that reaches this many bad ones.
        max_bits: It also ends with the frame that reaches this many information bits.
        seed: The seed of the data, the noise and the faults.
        jobs: The number of threads. The default is one for each core, and 1 uses the caller's.
        scheduler: The address of a Dask scheduler, whose workers are used in place of threads.
        folder: Where counts are saved as they come. A later call with the same link, seed and
            schemes goes on from them, also to higher limits.
        progress: Called with a stage's name and the share of it that is done.

    Returns:
        A measurement for each point, in their order.

    Raises:
        InputError: If a point is given twice or does not fit the link's faults, or the folder is
            in use or holds counts for other settings.
        ToolError: If the cluster cannot be reached, or fails.

    Example:
        >>> from memrecode import CellFaults, LlrChannel, Quantizer, mapping_design
        >>> faults = CellFaults.stuck_at(0.1)
        >>> twos = mapping_design("twos", LlrChannel(4, Quantizer(delta=0.6)), faults)
        >>> [measured] = sweep(Link(faults=faults), [Point("twos", 4, twos)])
        >>> measured.frame_errors >= 100, 0.003 < measured.ber < 0.03
        (True, True)
    """
    return Sweep(
        link,
        frame_errors=frame_errors,
        max_bits=max_bits,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        folder=folder,
    ).run(points, progress)


@dataclass(frozen=True)
class Sweep:
    """The settings of `sweep`, and the engine that counts the errors."""

    link: Link
    _: KW_ONLY
    frame_errors: int = DEFAULT_FRAME_ERRORS
    max_bits: int = DEFAULT_MAX_BITS
    seed: int = 0
    jobs: int | None = None
    scheduler: str | None = None
    folder: PathLike | None = None
    engine: Engine = ModelEngine()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        check_type("link", self.link, Link, "a Link, such as Link(faults=faults)")
        check_limits(self.frame_errors, self.max_bits, self.seed)

    def run(
        self,
        points: Iterable[Point | PointSearch],
        progress: Progress = silent,
        watch: Watch | None = None,
    ) -> list[Measurement]:
        """`watch` is called a few times a second, and once more when the run ends for any reason.

        Searches run once the workers and the folder are known to be usable, and each point is
        checked before the next.
        """
        check_type("points", points, Iterable, "a list of Points")
        with ExitStack() as stack:
            workers = stack.enter_context(open_workers(self.engine, self.jobs, self.scheduler))
            file = None
            if self.folder is not None:
                link, seed = link_record(self.link), int(self.seed)
                settings = {"engine": self.engine.identity, **link, "seed": seed}
                file = stack.enter_context(locked_sweep_file(self.folder, settings))
            runs = self._admit(points, file)

            def report(stage: str = _COUNTING) -> None:
                shares = [run.share for run in runs]
                progress(stage, sum(shares) / len(runs) if runs else 1)
                if watch:
                    watch([run.measurement() for run in runs], shares)

            try:
                _run_all(runs, workers, file, report)
            finally:
                _save(runs, file)
                report()
        return [run.measurement() for run in runs]

    def _admit(self, points: Iterable[Point | PointSearch], file: SweepFile | None) -> list["_Run"]:
        runs: dict[tuple[str, float], _Run] = {}
        for wanted in points:
            check_type("a point", wanted, Point | PointSearch, 'like Point("name", 5, design)')
            if file:
                point, counts = file.admit(wanted)
            else:
                point, counts = wanted if isinstance(wanted, Point) else wanted.run(), Counts()
            if (point.mapping, point.snr_db) in runs:
                raise InputError(f"{point} is asked for twice; list it once")
            check_cells(self.link, point.design)
            runs[point.mapping, point.snr_db] = _Run(self, point, counts)
        return list(runs.values())


class _Run:
    """One point's counts, and its batches that are under way."""

    def __init__(self, plan: Sweep, point: Point, counts: Counts) -> None:
        self.point, self.counts = point, counts
        self.pending: deque[Future[Counts]] = deque()
        self._plan, self._next_frame = plan, counts.frames
        self._max_frames = -(-int(plan.max_bits) // plan.link.frame_bits)
        self._theory = predict(plan.link, point), write_accesses(plan.link, point)

    @property
    def finished(self) -> bool:
        counts = self.counts
        return counts.frame_errors >= self._plan.frame_errors or counts.frames >= self._max_frames

    @property
    def share(self) -> float:
        errors = self.counts.frame_errors / self._plan.frame_errors
        return min(1, max(errors, self.counts.frames / self._max_frames))

    @property
    def has_more(self) -> bool:
        return self._next_frame < self._max_frames

    def next_batch(self) -> Batch:
        """A quarter of the frames before it at most, as a power of two that divides its end."""
        plan, first = self._plan, self._next_frame
        fewest, most = (bits // plan.link.frame_bits for bits in plan.engine.batch_bits)
        size = 1 << (max(min(first // 4, most, _MAX_BATCH_FRAMES), fewest, 1).bit_length() - 1)
        self._next_frame = min((first // size + 1) * size, self._max_frames)
        frames = self._next_frame - first
        return Batch(
            link=plan.link, point=self.point, seed=int(plan.seed), first_frame=first, frames=frames
        )

    def collect(self) -> None:
        while self.pending and self.pending[0].done() and not self.finished:
            self.counts += self.pending.popleft().result()
        while self.pending and self.finished:
            self.pending.pop().cancel()

    def measurement(self) -> Measurement:
        return measurement(self._plan.link, self.point, self.counts, *self._theory)


def _run_all(
    runs: list[_Run], workers: Workers, file: SweepFile | None, report: Callable[[str], None]
) -> None:
    reported = saved = -float("inf")
    while active := [run for run in runs if not run.finished]:
        capacity = workers.capacity()
        if time.monotonic() - reported >= _REPORT_SECONDS:
            report(_COUNTING if capacity else "Waiting for the cluster's workers")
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
