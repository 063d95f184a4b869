"""Building and verifying aside, so that the output folder only ever gains a whole result."""

import os
import sys
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from memrecode.job.job import Job
from memrecode.job.released import REDUNDANT_CELL_FILE
from memrecode.model.families.design_file import design_text
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.resizing import resized_map
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.cache import remembered
from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import check_writable, write_files
from memrecode.model.support.interrupts import check_interrupted
from memrecode.model.support.progress import Progress
from memrecode.report.folder import EARLIER_REPORT, publish, read_if_there
from memrecode.report.page import FAILED_MARK, REPORT_FILE, failure_page
from memrecode.rtl.export.folder import build_files, build_names, built_verilog, earlier_blocks
from memrecode.rtl.export.options import DESIGN_FILE, BuildOptions, options_text
from memrecode.rtl.export.software import map_image, map_image_file
from memrecode.rtl.tools.programs import POLL_SECONDS, stop_signal, workspace
from memrecode.sim.runner import prepare_simulator
from memrecode.sim.verification import verify_build as verify
from memrecode.sim.verification import verify_map

RECOMMENDED_FOLDER = "recommended"
EARLIER_DESIGN = "design.earlier.json"
_BACKGROUND_NICENESS = 5
_FAILED_FOLDER = "failed"


class Rejected(ToolError):
    """Verification failed, and the files have been set aside."""


def check_build_folders(folder: Path, options: BuildOptions) -> None:
    """Refuse a folder that cannot take the builds of a run."""
    names = [*build_names(options), EARLIER_DESIGN]
    check_writable(folder, folder=True, names=[*names, REDUNDANT_CELL_FILE])
    check_writable(folder / RECOMMENDED_FOLDER, folder=True, names=names)


class Delivery:
    """The `files` meant for `folder`. Within `with`, its builds are verified in the background."""

    def __init__(
        self, job: Job, options: BuildOptions, folder: Path, simulator: str, progress: Progress
    ) -> None:
        self._job, self._options, self._folder = job, options, folder
        self._simulator, self._progress = simulator, progress
        self._stage: tuple[str, float | None] = ("Verifying", None)
        self._stop = threading.Event()
        self._vectors: dict[str, Future[dict[str, int]]] = {}
        self.files: dict[str, str] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._staged = stack.enter_context(workspace())
            self._pool = stack.enter_context(ThreadPoolExecutor(2, initializer=self._step_back))
            self._stack = stack.pop_all()
        # If this fails, the first bench fails in the same way and reports it.
        self._pool.submit(prepare_simulator, self._simulator)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._stack.close()

    def add_build(self, design: Scheme, place: str = "", remark: str = "") -> None:
        """Build `design` in the subfolder `place`, with the image of the job's fault map."""
        inputs = design_text(design), options_text(self._options), remark
        files = remembered(
            "builds", inputs, lambda: build_files(design, self._options, self._progress, remark)
        )
        # The image is for the faulty RAM, which only a blind scheme has.
        fault_map = (
            self._job.fault_map if design.writes == "blind" and not design.has_rows else None
        )
        if fault_map:
            fault_map = resized_map(fault_map, self._options.depth, design.cells)
            files[map_image_file(self._options)] = map_image(fault_map, self._options.lanes)
        write_files({self._staged / place / name: text for name, text in files.items()})
        self._vectors[place] = self._pool.submit(self._verify, self._staged / place, fault_map)
        self.files |= {Path(place, name).as_posix(): text for name, text in files.items()}

    def verified(self, place: str = "") -> dict[str, int]:
        """Wait for the count of vectors by bench. A failure is reported, and raises `Rejected`."""
        while wait([self._vectors[place]], POLL_SECONDS).not_done:
            self._progress(*self._stage)
        try:
            return self._vectors[place].result()
        except ToolError as error:
            check_interrupted()
            cause = f"in {place}/, {error}" if place else str(error)
            self._reject(cause)
            raise Rejected(f"{cause} (the files are in {self._folder / _FAILED_FOLDER})") from None

    def publish(self, report: str) -> list[Path]:
        """Write all files, and remove those of an earlier run that they would contradict."""
        files: dict[str, str | bytes] = {**self.files, REPORT_FILE: report}
        for place in self._vectors:
            name = Path(place, DESIGN_FILE).as_posix()
            is_other = self._read(name) not in (b"", self.files[name].encode())
            if is_other and not built_verilog(self._folder / place):
                # No earlier run wrote this design here, so it may be the user's only copy.
                # The copy comes first, so that not even a kill can lose it.
                files = {Path(place, EARLIER_DESIGN).as_posix(): self._read(name), **files}
        maps = (Path(place, map_image_file(self._options)).as_posix() for place in self._vectors)
        stale = [
            p
            for place in self._vectors
            for p in earlier_blocks(self._folder / place, self._options)
        ]
        check_interrupted()
        return publish(self._folder, files, [REDUNDANT_CELL_FILE, *maps], stale)

    def _step_back(self) -> None:
        """The search has the first claim on a core, since the verdict and a build wait for it."""
        stop_signal.set(self._stop)
        if sys.platform == "linux":  # Elsewhere, a priority is that of the whole process.
            os.nice(_BACKGROUND_NICENESS)

    def _verify(self, staged: Path, fault_map: FaultMap | None) -> dict[str, int]:
        def remember(stage: str, share: float | None) -> None:
            if self._stop.is_set():
                raise CancelledError
            self._stage = (stage, share)

        remember(*self._stage)
        vectors = verify(staged, simulator=self._simulator, progress=remember, reuse=True)
        if fault_map:
            vectors["fault_map"] = verify_map(staged, fault_map, simulator=self._simulator)
        return vectors

    def _reject(self, cause: str) -> None:
        """Earlier results stay whole, but their report must not pass for this run's."""
        failed = self._folder / _FAILED_FOLDER
        files: dict[Path, str | bytes] = {failed / name: text for name, text in self.files.items()}
        report = self._read(REPORT_FILE)
        earlier = self._read(EARLIER_REPORT) if FAILED_MARK in report else report
        if earlier:
            files[self._folder / EARLIER_REPORT] = earlier
        files[self._folder / REPORT_FILE] = failure_page(
            self._job, cause, _FAILED_FOLDER, EARLIER_REPORT if earlier else None
        )
        write_files(files)

    def _read(self, name: str) -> bytes:
        return read_if_there(self._folder / name)
