"""Building and verifying aside, so that the output folder only ever gains a whole result."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from memrecode.job import Job
from memrecode.report.figures import CSV_FILES, SPARE_DESIGN_FILE
from memrecode.report.page import FAILED_MARK, REPORT_FILE, failure_page
from model.decision.setting import resized_map
from model.design.design import Design
from model.errors import ToolError
from model.files import write_files
from model.progress import Progress
from rtl.build import build_files
from rtl.build_folder import built_verilog, remove_earlier_blocks
from rtl.build_options import DESIGN_FILE, BuildOptions
from rtl.map_image import map_image, map_image_file
from sim.tools import POLL_SECONDS, stop_signal, workspace
from sim.verification import verify
from sim.verify_map import verify_map

EARLIER_DESIGN = "design.earlier.json"
_FAILED_FOLDER = "failed"
_EARLIER_REPORT = "report.earlier.html"


class Rejected(ToolError):
    """Verification failed, and the files have been set aside."""


class Delivery:
    """The `files` meant for `folder`. Within `with`, they are verified in the background."""

    def __init__(
        self,
        job: Job,
        design: Design,
        options: BuildOptions,
        folder: Path,
        simulator: str,
        progress: Progress,
    ) -> None:
        self._job, self._options, self._folder = job, options, folder
        self._simulator, self._progress = simulator, progress
        self._stage: tuple[str, float | None] = ("Verifying", None)
        self._stop = threading.Event()
        self.files = build_files(design, options, progress)
        self._map = job.fault_map and resized_map(job.fault_map, options.depth, design.layout.cells)
        if self._map:
            self.files[map_image_file(options)] = map_image(self._map, options.lanes)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            staged = stack.enter_context(workspace())
            write_files(self._in(staged))
            self._vectors = stack.enter_context(ThreadPoolExecutor(1)).submit(self._verify, staged)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._stack.close()

    def verified(self) -> dict[str, int]:
        """Wait for the count of vectors by bench. A failure is reported, and raises `Rejected`."""
        while wait([self._vectors], POLL_SECONDS).not_done:
            self._progress(*self._stage)
        try:
            return self._vectors.result()
        except ToolError as error:
            self._reject(str(error))
            raise Rejected(f"{error} (the files are in {self._folder / _FAILED_FOLDER})") from None

    def publish(self, report: str) -> list[Path]:
        """Write all files, and remove those of an earlier run that they would contradict."""
        earlier = self._read(REPORT_FILE) + self._read(_EARLIER_REPORT)
        self.files[REPORT_FILE] = report
        written = self._in(self._folder)
        design = self._read(DESIGN_FILE)
        if design not in (b"", self.files[DESIGN_FILE].encode()) and not built_verilog(
            self._folder
        ):
            # No earlier run wrote these tables here, so they may be the user's only copy.
            written[self._folder / EARLIER_DESIGN] = design
        write_files(written)
        remove_earlier_blocks(self._folder, self._options, list(written))
        optional = {*CSV_FILES.values(), SPARE_DESIGN_FILE, _EARLIER_REPORT}
        for name in {*optional, map_image_file(self._options)} - set(self.files):
            # A file that no report lists is the user's own.
            if f"<code>{name}</code>".encode() in earlier:
                (self._folder / name).unlink(missing_ok=True)
        return list(written)

    def _verify(self, staged: Path) -> dict[str, int]:
        def remember(stage: str, share: float | None) -> None:
            if self._stop.is_set():
                raise CancelledError
            self._stage = (stage, share)

        stop_signal.set(self._stop)
        vectors = verify(staged, simulator=self._simulator, progress=remember)
        if self._map:
            vectors["fault_map"] = verify_map(staged, self._map, simulator=self._simulator)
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
