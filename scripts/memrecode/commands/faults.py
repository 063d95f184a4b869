"""`memrecode faults`: from dumps or a log to a fault map or a voltage curve, with a picture."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

from memrecode.model.files.chips.curve_file import voltage_curve_text
from memrecode.model.files.chips.dumps import tested_shares
from memrecode.model.files.chips.map_file import fault_map_text
from memrecode.model.memory.clustering import find_clustering
from memrecode.model.memory.voltage_dumps import Reading, curve_from_readings
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import check_writable, write_files
from memrecode.options.group import TopicCommand, option
from memrecode.options.memory_tests import Findings, MemoryTests, memory_test_options
from memrecode.terminal.map_summary import map_notes, map_record, show_clustering, show_rates
from memrecode.terminal.output import Output, Result, reports


@click.command("faults", cls=TopicCommand)
@memory_test_options
@option(
    "-o",
    "--output",
    "path",
    type=Path,
    help="Write the fault map or the curve here, and its picture beside it as .png. "
    "[default: map.csv, or curve.csv]",
)
@reports
def main(output: Output, tests: MemoryTests, path: Path | None) -> Result:
    """Turn memory dumps or a tester's log into a fault map, which --fault-map reads.

    A dump is what a memory returned after known words were written. It may be raw bytes, one
    unbroken line of hex, or any text format of memory contents, such as $readmemh, .coe, .mif or
    Intel HEX. Give dumps that wrote each cell both ways if you can.

    Dumps that were taken at several voltages give a curve, which `run --voltage-curve` reads.

    \b
    Example: memrecode faults --width 8 --ones ones.hex --zeros zeros.hex
    Example: memrecode faults --width 8 --voltage 0.6 --ones a.hex --voltage 0.55 --ones b.hex
    """
    taken = tests.by_voltage()
    path = path or Path("curve.csv" if tests.volts else "map.csv")
    picture_path = _picture_path(path)

    def findings() -> Iterator[Findings]:
        for each in taken:
            output.progress("Reading dumps", None)
            yield tests.read(each)

    if tests.volts:
        return _write_curve(output, tests.volts, findings(), path, picture_path)
    return _write_map(output, next(findings()), path, picture_path)


def _write_map(output: Output, found: Findings, path: Path, picture_path: Path) -> Result:
    dumps, fault_map, notes = found
    notes += map_notes(fault_map, "dump" if dumps else "log")
    clustering = find_clustering(fault_map)
    output.progress("Drawing", None)
    from memrecode.report.pictures import fault_picture

    write_files({path: fault_map_text(fault_map), picture_path: fault_picture(fault_map)})

    for each in dumps:
        output.say(f"Read {each}")
    for note in notes:
        output.say(f"Note: {note}")
    show_rates(output, fault_map)
    if clustering:
        show_clustering(output, fault_map, clustering)
    output.say(f"\nWrote {path} and {picture_path}")
    return map_record(fault_map, clustering) | {
        "dumps": [{"file": d.path, "type": d.kind, "written": d.written} for d in dumps],
        "notes": notes,
        "files": [str(path), str(picture_path)],
    }


def _write_curve(
    output: Output,
    volts: Sequence[float],
    found: Iterable[Findings],
    path: Path,
    picture_path: Path,
) -> Result:
    from memrecode.report.pictures import curve_picture

    readings, notes = [], list[str]()
    for supply, (dumps, fault_map, own_notes) in zip(volts, found, strict=True):
        for each in dumps:
            output.say(f"Read at {supply:g} V {each}")
        tested = tested_shares(dumps) if dumps else [v in fault_map.measured for v in (0, 1)]
        readings.append(Reading.of(supply, fault_map, tested))
        notes += own_notes
        if not all(tested):
            notes.append("only one stuck value was tested, and the other is taken to be as common")
    curve, curve_notes = curve_from_readings(readings)
    notes = list(dict.fromkeys(notes + curve_notes))
    picture = curve_picture(
        curve.volts,
        {"": curve.rates},
        x_label="Supply (V)",
        y_label="Share of stuck cells",
        log_x=False,
    )
    write_files({path: voltage_curve_text(curve), picture_path: picture})
    for note in notes:
        output.say(f"Note: {note}")
    rows = list(zip(sorted(readings), curve.rates, strict=True))
    output.say()
    output.table(
        ["volts", "stuck cells found", "share"],
        [[f"{reading.volts:g}", f"{reading.faults:,}", f"{share:.2e}"] for reading, share in rows],
    )
    output.say(f"\nWrote {path} and {picture_path}")
    return {
        "curve": [{"volts": r.volts, "faults": r.faults, "share": share} for r, share in rows],
        "notes": notes,
        "files": [str(path), str(picture_path)],
    }


def _picture_path(map_path: Path) -> Path:
    check_writable(map_path)
    picture_path = map_path.with_suffix(".png")
    check_writable(picture_path)
    if picture_path == map_path:
        raise InputError(f"{map_path} is the picture's name; give -o a name that ends in .csv")
    return picture_path
