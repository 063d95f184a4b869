"""`memrecode faults`: from memory dumps to a fault map, with statistics and a picture."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from memrecode.output import Output, Result, reports
from model.errors import InputError
from model.faults.clustering import (
    Clustering,
    block_counts,
    block_words,
    find_clustering,
    worst_tenth,
)
from model.faults.dumps import (
    BYTE_ORDERS,
    DUMP_TYPES,
    Dump,
    DumpLayout,
    inverted_cells,
    map_from_dumps,
    read_dump,
)
from model.faults.fault_map import FaultMap
from model.faults.map_file import fault_map_text
from model.files import check_writable, write_files

_FILE = click.Path(path_type=Path)


@click.command()
@click.option("--ones", type=_FILE, metavar="DUMP", help="What was read after writing all ones.")
@click.option("--zeros", type=_FILE, metavar="DUMP", help="What was read after writing all zeros.")
@click.option("--width", type=int, required=True, metavar="W", help="Bits in a word, up to 64.")
@click.option(
    "--file-type", type=click.Choice(DUMP_TYPES), help="Of both dumps. [default: by content]"
)
@click.option(
    "--byte-order", type=click.Choice(BYTE_ORDERS), help="Of raw dumps. [default: little]"
)
@click.option("--word-bytes", type=int, metavar="N", help="Of raw dumps. [default: the fewest]")
@click.option(
    "-o",
    "--output",
    "map_path",
    type=_FILE,
    metavar="FILE",
    default="map.csv",
    show_default=True,
    help="The fault map. Its picture goes beside it, as .png.",
)
@reports
def main(
    output: Output, ones: Path | None, zeros: Path | None, map_path: Path, **layout: Any
) -> Result:
    """Turn memory dumps into a fault map, for --fault-map.

    A dump is what a memory returned after all ones or all zeros were written: a $readmemh file,
    raw bytes, or one unbroken line of hex. Give both dumps if you can.
    """
    paths = {written: path for written, path in ((1, ones), (0, zeros)) if path}
    if not paths:
        raise InputError("no dump is given; give --ones DUMP, --zeros DUMP or both")
    picture_path = _picture_path(map_path, list(paths.values()))
    output.progress("Reading dumps", None)
    dumps = [read_dump(path, DumpLayout(**layout), written=bit) for bit, path in paths.items()]
    fault_map = map_from_dumps(dumps)
    clustering = find_clustering(fault_map)
    output.progress("Drawing", None)
    from memrecode.fault_picture import fault_picture

    write_files({map_path: fault_map_text(fault_map), picture_path: fault_picture(fault_map)})

    for dump in dumps:
        output.say(f"Read {dump}")
    notes = _notes(dumps, fault_map)
    for note in notes:
        output.say(f"Note: {note}")
    _show_rates(output, fault_map)
    if clustering:
        _show_clustering(output, fault_map, clustering)
    output.say(f"\nWrote {map_path} and {picture_path}")
    return _record(fault_map, clustering) | {
        "dumps": [{"file": d.path, "type": d.kind, "written": d.written} for d in dumps],
        "notes": notes,
        "files": [str(map_path), str(picture_path)],
    }


def _picture_path(map_path: Path, dumps: list[Path]) -> Path:
    check_writable(map_path)
    picture_path = map_path.with_suffix(".png")
    check_writable(picture_path)
    if picture_path == map_path:
        raise InputError(f"{map_path} is the picture's name; give -o a name that ends in .csv")
    for dump in dumps:
        if dump.resolve() in (map_path.resolve(), picture_path.resolve()):
            raise InputError(f"the output would replace the dump {dump}; choose another -o")
    return picture_path


def _notes(dumps: list[Dump], fault_map: FaultMap) -> list[str]:
    notes = [note for dump in dumps for note in dump.notes]
    if len(dumps) == 1:
        hidden = dumps[0].written
        notes.append(
            f"a dump of all {'ones' if hidden else 'zeros'} cannot reveal cells stuck at {hidden}, "
            f"so --fault-map takes them to be as common as those stuck at {1 - hidden}; "
            f"add {'--zeros' if hidden else '--ones'} to measure them"
        )
    if inverted := inverted_cells(dumps):
        notes.append(
            f"cells that read wrong in both dumps are unstable rather than stuck: {inverted:,}; "
            "the map lists them as stuck at 0"
        )
    if not len(fault_map.cells):
        notes.append("no fault was seen; --fault-map assumes half a fault of each kind")
    return notes


def _show_rates(output: Output, fault_map: FaultMap) -> None:
    counts, estimates = fault_map.counts(), fault_map.estimates().rates(fault_map.width)

    def row(name: str, columns: slice) -> list[str]:
        cells = [name]
        for stuck in (0, 1):
            seen, estimate = counts[stuck, columns], f"{estimates[stuck, columns].mean():.2e}"
            if stuck in fault_map.measured:
                cells += [f"{seen.sum():,}", f"{seen.mean() / fault_map.depth:.2e}", estimate]
            else:
                cells += ["unknown", "-", estimate]
        return cells

    output.say()
    output.table(
        ["bit", "stuck at 0", "rate", "estimate", "stuck at 1", "rate", "estimate"],
        [row(str(bit), slice(bit, bit + 1)) for bit in range(fault_map.width)]
        + [row("all", slice(None))],
    )
    output.say("--fault-map uses the estimates, which allow for faults that this chip missed.")


def _show_clustering(output: Output, fault_map: FaultMap, clustering: Clustering) -> None:
    def worst(groups: int) -> str:
        return f"faults in the worst {worst_tenth(groups)} of {groups}"

    blocks, size = block_counts(fault_map)[0].size, block_words(fault_map.depth)
    rows = [
        (f"{worst(fault_map.width)} columns", clustering.columns, ".0%", ".0%"),
        (f"{worst(blocks)} {size:,}-word blocks", clustering.blocks, ".0%", ".0%"),
        ("words with several faults", clustering.words, ",.0f", ",.2f"),
    ]
    output.say()
    output.table(
        ["clustering", "seen", "by chance", "clustered"],
        [
            [
                name,
                format(finding.observed, seen),
                format(finding.by_chance, by_chance),
                "yes" if finding.is_clustered else "not shown",
            ]
            for name, finding, seen, by_chance in rows
        ],
    )
    if clustering.words.is_clustered:
        output.say("Predicted errors assume independent cells, and this chip's are not.")


def _record(fault_map: FaultMap, clustering: Clustering | None) -> dict[str, object]:
    counts, estimates = fault_map.counts(), fault_map.estimates().rates(fault_map.width)
    record: dict[str, object] = {
        "depth": fault_map.depth,
        "width": fault_map.width,
        "faults": len(fault_map.cells),
    }
    for stuck in (0, 1):
        is_measured = stuck in fault_map.measured
        record[f"stuck{stuck}"] = {
            "measured": is_measured,
            "counts": counts[stuck].tolist() if is_measured else None,
            "rates": (counts[stuck] / fault_map.depth).tolist() if is_measured else None,
            "estimates": estimates[stuck].tolist(),
        }
    findings = clustering and {
        name: asdict(finding) | {"clustered": finding.is_clustered}
        for name, finding in vars(clustering).items()
    }
    return record | {"block_words": block_words(fault_map.depth), "clustering": findings}
