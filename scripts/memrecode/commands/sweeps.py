"""Running and showing an error-rate sweep, for any engine."""

import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.receiver.ber.engine import Engine, ModelEngine
from memrecode.model.receiver.ber.measurement import PREDICTIONS, Measurement
from memrecode.model.receiver.ber.store import FILE_NAME
from memrecode.model.receiver.ber.sweep import Sweep
from memrecode.model.receiver.link.chain import Link, link_record
from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import csv_text, write_files
from memrecode.options.faults import describe_faults
from memrecode.options.sweep import RESULT_FILES, SweepOptions
from memrecode.terminal.output import Output, Result, table_lines


def run_sweep(
    output: Output,
    options: SweepOptions,
    *,
    link: Link | None = None,
    engine: Engine | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run the sweep, show it, write its files, and return the JSON result.

    A caller that has looked at `options.link` passes it, so that its files are read only once.
    `jobs` of the model's own engine hold for the search for tables too.
    """
    link = link or options.link(output)
    measurements = _measure(output, options, link, engine, jobs, scheduler)
    result = _record(link, options, measurements)
    if not (folder := options.folder):
        return result | {"files": []}
    from memrecode.report.ber_picture import ber_picture

    files = _write_results(output, folder, result, ber_picture(_title(link), measurements))
    return result | {"files": list(map(str, [folder / FILE_NAME, *files]))}


def run_rate_sweep(
    output: Output, sweeps: Sequence[SweepOptions], *, jobs: int | None, scheduler: str | None
) -> Result:
    """Run `sweeps`, which differ only in ε. Each keeps its counts in a folder of its own."""
    folder = sweeps[0].folder
    by_rate: dict[float, list[Measurement]] = {}
    counts = []
    for options in sweeps:
        eps = options.faults.eps or 0.0
        if folder:
            options = replace(options, folder=folder / f"eps-{eps}")
            counts.append(folder / f"eps-{eps}" / FILE_NAME)
        link = options.link(output)
        by_rate[eps] = _measure(output, options, link, None, jobs, scheduler)

    points = [{"eps": eps} | each.record() for eps, part in by_rate.items() for each in part]
    faults = [link_record(part[0].link)["faults"] for part in by_rate.values()]
    result = _record(link, sweeps[0], []) | {"faults": faults, "points": points}
    if not folder:
        return result | {"files": []}
    from memrecode.report.ber_picture import rate_picture

    others = replace(sweeps[0], faults=replace(sweeps[0].faults, eps=None)).link(output)
    title = _title(others, "other faults")
    if late := sweeps[0].faults.late:
        title += f"; {100 * late:.3g}% of the stuck cells fail after the write"
    files = _write_results(output, folder, result, rate_picture(title, by_rate))
    return result | {"files": list(map(str, [*counts, *files]))}


def _measure(
    output: Output,
    options: SweepOptions,
    link: Link,
    engine: Engine | None,
    jobs: int | None,
    scheduler: str | None,
) -> list[Measurement]:
    """Run one sweep and show its table, or as much of it as there is if it is cut short."""
    folder = options.folder
    points = options.points(output, link, None if engine else jobs, as_tables=bool(engine))
    plan = Sweep(
        link,
        frame_errors=options.frame_errors,
        max_bits=options.max_bits,
        seed=options.seed,
        jobs=jobs,
        scheduler=scheduler,
        folder=folder,
        engine=engine or ModelEngine(),
    )
    view = _LiveTable(output)
    try:
        with closing(view):
            if scheduler:
                output.progress("Connecting to the cluster", None)
            measurements = plan.run(points, view.progress, view.show)
    except (KeyboardInterrupt, ToolError):
        if any(measured.bits for measured in view.latest):
            output.table(*_table(view.latest, view.shares))
            if folder:
                output.warn(
                    f"the counts so far are in {folder}; the same command goes on from them"
                )
        elif folder and (folder / FILE_NAME).exists():
            output.warn(f"the tables found so far are in {folder}; the same command goes on")
        raise
    output.say(_title(link))
    output.table(*_table(measurements))
    return measurements


def _record(link: Link, options: SweepOptions, measurements: list[Measurement]) -> dict[str, Any]:
    points = [measured.record() for measured in measurements]
    return {**link_record(link), "seed": options.seed, "points": points}


class _LiveTable:
    """The table so far, on a terminal only. It keeps the latest results in any case."""

    def __init__(self, output: Output) -> None:
        self.latest: list[Measurement] = []
        self.shares: list[float] = []
        self._output = output
        self._stage, self._share = "", 0.0
        self._live = Live(
            console=output.terminal, auto_refresh=False, transient=True, redirect_stdout=False
        )

    def progress(self, stage: str, share: float | None) -> None:
        self._stage, self._share = stage, share or 0.0

    def show(self, measurements: list[Measurement], shares: list[float]) -> None:
        self.latest, self.shares = measurements, shares
        terminal = self._output.terminal
        if not terminal.file.isatty():
            return
        self._output.clear_progress()
        self._live.start()
        # Of a table taller than the terminal, show the part where the work is.
        room = max(terminal.height - 4, 1)
        working = next((at for at, share in enumerate(shares) if share < 1), len(shares))
        first = max(min(working - room // 2, len(shares) - room), 0)
        shown = slice(first, first + room)
        lines = _fitting_lines(*_table(measurements[shown], shares[shown]), terminal.width)
        lines.append(f"{self._stage}: {self._share:.0%}")
        text = Text("\n".join(lines), no_wrap=True, overflow="crop")
        self._live.update(Group(text, ProgressBar(1, self._share, width=40)), refresh=True)

    def close(self) -> None:
        self._live.stop()


def _fitting_lines(header: list[str], rows: list[list[str]], width: int) -> list[str]:
    """The table without as many minor columns as it takes, since a cut number would mislead."""
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    minor = iter(
        ["Eb/N0", "Corrupted words", *PREDICTIONS.values(), "Bad bits", "δ", *header[::-1]]
    )
    while True:
        lines = table_lines(list(columns), zip(*columns.values(), strict=True))
        if len(lines[0]) <= width or len(columns) == 1:
            return lines
        columns.pop(next(minor), None)


def _table(
    measurements: list[Measurement], shares: Sequence[float] = ()
) -> tuple[list[str], list[list[str]]]:
    rows = [_cells(measured, share) for measured, share in zip_longest(measurements, shares)]
    header = list({name: None for row in rows for name in row})
    return header, [[row.get(name, "") for name in header] for row in rows]


def _cells(measured: Measurement, share: float | None) -> dict[str, str]:
    record = measured.record()
    low, high = measured.interval
    cells = {
        "Mapping": record["mapping"],
        **({} if share is None else {"Done": f"{int(100 * share)}%"}),
        "SNR": f"{record['snr_db']:g}",
        "Eb/N0": f"{record['ebn0_db']:.2f}",
        "δ": f"{record['delta']:g}",
        "Bits": f"{measured.bits:.2e}",
        "Bad frames": f"{record['frame_errors']:,}",
        "Bad bits": f"{record['bit_errors']:,}",
        "BER": f"{measured.ber:.2e}" if measured.ber else "0" if measured.bits else "",
        "95% interval": f"{low:.1e} to {high:.1e}" if measured.ber else f"below {high:.1e}",
    }
    cells |= {PREDICTIONS[name]: f"{value:.2e}" for name, value in measured.predictions.items()}
    if measured.point.design.writes == "verified":
        cells["Accesses a write"] = f"{measured.accesses_per_write:.2f}"
    if "corrupted_words" in record:
        cells["Corrupted words"] = f"{record['corrupted_words']:,}"
    return cells


def _title(link: Link, heading: str = "faults") -> str:
    code = {"rep": "Two copies", "none": "No code"}.get(str(link.code), f"Code {link.code}")
    if isinstance(link.faults, FaultMap):
        faults = f"a map of {len(link.faults.cells):,} stuck cells"
    else:
        faults = describe_faults(link.faults)
    return f"{code}; frames of {link.frame_bits:,} bits; {heading}: {faults}"


def _write_results(
    output: Output, folder: Path, result: dict[str, Any], picture: bytes
) -> list[Path]:
    records = result["points"]
    table = csv_text([records[0], *(record.values() for record in records)])
    contents: list[str | bytes] = [table, json.dumps(result, indent=2) + "\n", picture]
    files = {folder / name: content for name, content in zip(RESULT_FILES, contents, strict=True)}
    write_files(files)
    output.say(f"Wrote ber.csv, ber.json and ber.png to {folder}")
    return list(files)
