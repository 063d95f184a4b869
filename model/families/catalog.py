"""The list of families."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from memrecode.model.costs.structure import word_loss
from memrecode.model.families import shuffle
from memrecode.model.families.ecc import family as ecc
from memrecode.model.families.masks import family as masks
from memrecode.model.families.range_check import family as range_check
from memrecode.model.families.ranked import scheme as ranked
from memrecode.model.families.rows import family as rows
from memrecode.model.families.rows.repaired_chip import repaired_map
from memrecode.model.families.rows.scheme import MAX_ROW_CELLS, Row, in_memory
from memrecode.model.families.rows.tiling import Tiling
from memrecode.model.families.tables import family as tables
from memrecode.model.memory.description import Memory, lane_count, word_count
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.schemes.family import Candidate, Family, Fitting, Followed
from memrecode.model.schemes.outcomes import check_blind
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme

_USUAL_ROW_BITS = 64


def _plain(fitting: Fitting) -> Iterator[Candidate]:
    yield Candidate(Plain.kind, "plain", fitting.plain, followed=Followed.ALWAYS)


FAMILIES = [
    Family("plain storage", Plain, _plain, can_be_exact=True),
    tables.FAMILY,
    ecc.FAMILY,
    masks.FAMILY,
    shuffle.FAMILY,
    ranked.FAMILY,
    range_check.FAMILY,
    rows.FAMILY,
]


def scheme_kinds() -> dict[str, type[Scheme]]:
    """The class of each kind of design file."""
    return {family.scheme.kind: family.scheme for family in FAMILIES}


def candidates(fitting: Fitting, key: str | None = None) -> Iterator[Candidate]:
    """Every family's schemes, plain storage first. Each is searched for only when it is reached.

    With a `key`, the families that cannot have such a row are passed over. In a memory with
    `row_bits`, a word's scheme comes in the lanes of a row, unless that would be too wide.
    """
    fitting, setting = replace(fitting, found=[]), fitting.setting
    memory = setting.memory
    if memory.row_bits and not setting.has_rates:
        check_blind(in_memory(fitting.plain, memory))
    lanes = lane_count(memory, fitting.word) if memory.row_bits else 1
    for done, family in enumerate(FAMILIES):
        if (key is None or family.may_propose(key)) and (family.can_be_exact or not setting.exact):
            fitting.progress(f"Searching {family.title}", done / len(FAMILIES))
            for found in family.propose(fitting):
                fitting.found.append(found)
                if found.scheme.cells * lanes // found.scheme.lanes <= MAX_ROW_CELLS:
                    refitted = found.refitted and in_memory(found.refitted, memory)
                    yield replace(found, scheme=in_memory(found.scheme, memory), refitted=refitted)


def tiling_of(scheme: Scheme) -> Tiling | None:
    """None if the scheme's memory names no macro."""
    return Tiling(scheme) if isinstance(scheme, Row) and scheme.macro else None


def repair_price(scheme: Scheme) -> tuple[int, bool]:
    """The clocks of any self-test, and whether the spare rows are registers."""
    if not isinstance(scheme, Row):
        return 0, False
    return scheme.test_clocks, scheme.spares_in_registers


def map_in_use(scheme: Scheme, fault_map: FaultMap) -> FaultMap:
    """The map as it is once any spare rows are assigned."""
    if isinstance(scheme, Row) and scheme.spare_rows:
        return repaired_map(scheme, fault_map)
    return fault_map


def unmapped_spares(scheme: Scheme, fault_map: FaultMap) -> str | None:
    """A warning, if the map ends before the spare rows do."""
    if not (isinstance(scheme, Row) and scheme.spare_rows):
        return None
    if fault_map.depth >= (depth := (scheme.memory.rows or 0) + scheme.spare_rows):
        return None
    return (
        f"The map has {fault_map.depth:,} rows, and the memory {depth:,} with its spares. Those "
        "that it lacks count as sound, so the chip's own test may assign the spares differently."
    )


def repair_offer(found: Sequence[Candidate], wanted: str | None, spares: int) -> Candidate:
    """`wanted` with `spares` if the search would give it any, and else the usual remedy."""
    is_offered = wanted in rows.worth_repair([each.key for each in found])
    base = next(c for c in found if (c.key == wanted if is_offered else c.is_usual_remedy))
    return rows.with_spares(base, spares)


def remedies_in_a_usual_row(fitting: Fitting) -> tuple[Fitting, Iterator[Candidate]]:
    """The same data and faults in rows of about 64 bits, and the usual remedies for those.

    There are none for a cross-over matrix, or for a cost that is no mean over words.
    """
    setting, word = fitting.setting, fitting.word
    if not setting.has_rates or not word_loss(setting.source, setting.cost):
        return fitting, iter(())
    lanes = round(_USUAL_ROW_BITS / word.bits)
    memory = Memory(
        row_bits=lanes * word.bits,
        rows=-(-word_count(setting.memory, word) // lanes),
        read_latency=setting.memory.read_latency,
    )
    fitting = replace(fitting, setting=replace(setting, memory=memory, fault_map=None))
    return fitting, rows.usual_remedies(fitting)
