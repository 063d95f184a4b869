"""Building and verifying aside, so that the output folder only ever gains a whole result."""

import html
import os
import re
import sys
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from memrecode.model.families.design_file import design_text
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.resizing import resized_map
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.cache import remembered
from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import write_files
from memrecode.model.support.progress import Progress
from memrecode.options.job import Job
from memrecode.report.figures import CSV_FILES, REDUNDANT_CELL_FILE, SCHEMES_FOLDER
from memrecode.report.page import FAILED_MARK, REPORT_FILE, failure_page
from memrecode.rtl.export.folder import build_files, built_verilog, remove_earlier_blocks
from memrecode.rtl.export.options import DESIGN_FILE, BuildOptions, options_text
from memrecode.rtl.export.software import map_image, map_image_file
from memrecode.rtl.tools.programs import POLL_SECONDS, stop_signal, workspace
from memrecode.sim.runner import prepare_simulator
from memrecode.sim.verification import verify_build as verify
from memrecode.sim.verification import verify_map

EARLIER_DESIGN = "design.earlier.json"
_BACKGROUND_NICENESS = 5
_FAILED_FOLDER = "failed"
_EARLIER_REPORT = "report.earlier.html"
_LISTED_SCHEME = re.compile(rf"<code>({SCHEMES_FOLDER}/[\w-]+\.json)</code>")


class Rejected(ToolError):
    """Verification failed, and the files have been set aside."""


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

    def add_build(self, design: Scheme, place: str = "") -> None:
        """Build `design` in the subfolder `place`, with the image of the job's fault map."""
        inputs = design_text(design), options_text(self._options)
        files = remembered(
            "builds", inputs, lambda: build_files(design, self._options, self._progress)
        )
        # The image is for the faulty RAM, which only a blind scheme has.
        fault_map = self._job.fault_map if design.writes == "blind" else None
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
            cause = f"in {place}/, {error}" if place else str(error)
            self._reject(cause)
            raise Rejected(f"{cause} (the files are in {self._folder / _FAILED_FOLDER})") from None

    def publish(self, report: str) -> list[Path]:
        """Write all files, and remove those of an earlier run that they would contradict."""
        earlier = (self._read(REPORT_FILE) + self._read(_EARLIER_REPORT)).decode(errors="replace")
        self.files[REPORT_FILE] = report
        written = self._in(self._folder)
        for place in self._vectors:
            name = Path(place, DESIGN_FILE).as_posix()
            is_other = self._read(name) not in (b"", self.files[name].encode())
            if is_other and not built_verilog(self._folder / place):
                # No earlier run wrote this design here, so it may be the user's only copy.
                written[self._folder / place / EARLIER_DESIGN] = self._read(name)
        write_files(written)
        for place in self._vectors:
            remove_earlier_blocks(self._folder / place, self._options, list(written))
        optional = {*CSV_FILES.values(), *_LISTED_SCHEME.findall(earlier), REDUNDANT_CELL_FILE}
        maps = (Path(place, map_image_file(self._options)).as_posix() for place in self._vectors)
        for name in {*optional, _EARLIER_REPORT, *maps} - set(self.files):
            # A file that no report lists is the user's own.
            if f"<code>{html.escape(name)}</code>" in earlier:
                (self._folder / name).unlink(missing_ok=True)
        return list(written)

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
        files = self._in(self._folder / _FAILED_FOLDER)
        report = self._read(REPORT_FILE)
        earlier = self._read(_EARLIER_REPORT) if FAILED_MARK in report else report
        if earlier:
            files[self._folder / _EARLIER_REPORT] = earlier
        files[self._folder / REPORT_FILE] = failure_page(
            self._job, cause, _FAILED_FOLDER, _EARLIER_REPORT if earlier else None
        )
        write_files(files)

    def _in(self, folder: Path) -> dict[Path, str | bytes]:
        return {folder / name: content for name, content in self.files.items()}

    def _read(self, name: str) -> bytes:
        path = self._folder / name
        return path.read_bytes() if path.is_file() else b""
