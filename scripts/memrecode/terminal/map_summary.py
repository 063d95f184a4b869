"""What a fault map shows, as notes, as tables for the terminal and as JSON."""

from dataclasses import asdict

from memrecode.model.files.chips.dumps import Dump, inverted_cells, tested_shares
from memrecode.model.memory.clustering import Clustering, block_counts, block_words, worst_tenth
from memrecode.model.memory.fault_map import FaultMap
from memrecode.terminal.output import Output

_MOST_ROWS = 64


def dump_notes(dumps: list[Dump], *, for_curve: bool) -> list[str]:
    notes = [note for dump in dumps for note in dump.notes]
    for stuck, share in enumerate(tested_shares(dumps)):
        if 0 < share < 1 and not for_curve:  # A curve allows for the cells that were not tested.
            notes.append(
                f"only {share:.1%} of the cells were written {1 - stuck}, so the rates of cells "
                f"stuck at {stuck} are only about that share of the true ones; "
                "add a --dump of the inverse words"
            )
    if inverted := inverted_cells(dumps):
        notes.append(
            f"cells that read wrong in both dumps are unstable rather than stuck: {inverted:,}; "
            "the map lists them as stuck at 0"
        )
    return notes


def map_notes(fault_map: FaultMap, noun: str) -> list[str]:
    notes = []
    if len(fault_map.measured) == 1:
        hidden = 1 - fault_map.measured[0]
        remedy = "--zeros" if hidden else "--ones"
        notes.append(
            f"a {noun} of all {'ones' if hidden else 'zeros'} cannot reveal cells stuck at "
            f"{hidden}, so --fault-map takes them to be as common as those stuck at {1 - hidden}"
            + f"; add {remedy} to measure them"
            * (noun == "dump")
        )
    if not len(fault_map.cells):
        notes.append("no fault was seen; --fault-map assumes half a fault of each kind")
    return notes


def show_rates(output: Output, fault_map: FaultMap) -> None:
    counts, estimates = fault_map.counts(), fault_map.estimates().rates(fault_map.width)

    width = fault_map.width
    step = 1 if width <= _MOST_ROWS else 8 * -(-width // (8 * _MOST_ROWS))

    def group(low: int) -> list[str]:
        high = min(low + step, width) - 1
        return row(f"{low}-{high}" if high > low else str(low), slice(low, high + 1))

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
        [*map(group, range(0, width, step)), row("all", slice(None))],
    )
    if step > 1 and (totals := counts.sum(axis=0)).any():
        output.say(
            f"The worst column is bit {totals.argmax()}, with {totals.max():,} of the faults. "
            "--json lists every column."
        )
    output.say("--fault-map uses the estimates, which allow for faults that this chip missed.")


def show_clustering(output: Output, fault_map: FaultMap, clustering: Clustering) -> None:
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


def map_record(fault_map: FaultMap, clustering: Clustering | None) -> dict[str, object]:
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
