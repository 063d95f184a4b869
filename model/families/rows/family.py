"""The search among schemes across a row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from memrecode.model.families.ecc.block_codes import check_count
from memrecode.model.families.range_check import family as range_check
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.rows.scheme import ROW_CODES, Row, in_memory
from memrecode.model.families.rows.shortlist import Shortlist, codeword_counts
from memrecode.model.schemes.family import Candidate, Family, Fitting, Followed, is_worth_more_logic

_FEWER_FLAGS = (1, 3, 5)
_FEWER_CHECKS = 3
_REPAIRED = ("plain", "row-secded", "row-bch", "row-masks")
_FEWER_SPARES = (4, 16)
"""The most spare rows are also tried divided by these."""
_REPAIR_CAVEAT = (
    "Repair covers only what the self-test saw, and no cell that flips or fails later, so run the "
    "test at the lowest supply."
)


@dataclass(frozen=True)
class RepairOptions:
    most_spares: int = 0


def propose(fitting: Fitting) -> Iterator[Candidate]:
    """The textbook's codes and the masks, and then the best code for each of a few budgets."""
    if not fitting.setting.memory.row_bits:
        return
    setting, bare = fitting.setting, _bare(fitting)
    yield from (_candidate(replace(bare, code=code)) for code in ROW_CODES)
    if setting.has_stuck_cells:
        flags = check_count("secded", bare.cells)
        for code in (None, "secded"):
            for writes in ("verified", "mapped"):
                yield _candidate(replace(bare, flag_cells=flags, code=code, writes=writes))
        for fewer in _FEWER_FLAGS if setting.exact else (flags // 2,):
            if fewer < flags:
                yield _candidate(replace(bare, flag_cells=fewer, writes="verified"))
    if setting.exact:
        for count in codeword_counts(bare)[1:2]:
            yield from (_candidate(replace(bare, code=c, codewords=count)) for c in ROW_CODES[1:])
    else:
        yield from map(_candidate, (*_in_row(fitting), *_by_redundant_cells(fitting)))
    if setting.has_stuck_cells and (most := fitting.option(RepairOptions).most_spares):
        found = {each.key: each for each in fitting.found}
        for key in worth_repair([*found]):
            base = replace(found[key], scheme=in_memory(found[key].scheme, setting.memory))
            for count in filter(None, (most, *(most // each for each in _FEWER_SPARES))):
                yield with_spares(base, count, is_most=count == most)


def worth_repair(keys: Sequence[str]) -> list[str]:
    """Only a few get spare rows, since each is synthesized. The first in-row code is the best."""
    in_row = [key for key in keys if key.startswith("row-") and "-in-row" in key]
    return [key for key in keys if key in _REPAIRED] + in_row[:1]


def with_spares(base: Candidate, count: int, *, is_most: bool = True) -> Candidate:
    assert isinstance(base.scheme, Row)
    spares = f"{count} spare row{'s' * (count > 1)}"
    return Candidate(
        f"{base.key}-repair" + ("" if is_most else f"-{count}"),
        f"{base.title}, with {spares}",
        replace(base.scheme, spare_rows=count),
        caveat=f"{base.caveat} {_REPAIR_CAVEAT}".strip(),
    )


def usual_remedies(fitting: Fitting) -> Iterator[Candidate]:
    """SECDED on the row, and the best code that takes no redundant cell."""
    yield _candidate(replace(_bare(fitting), code="secded"))
    if not fitting.setting.exact:
        yield from map(_candidate, _in_row(fitting)[:1])


def _bare(fitting: Fitting) -> Row:
    return Row(word=fitting.word, memory=fitting.setting.memory)


def _guarded(fitting: Fitting) -> Row:
    """Floats get a range check in each lane, for the errors that a code lets through."""
    check = range_check.around_plain(replace(fitting, reference=None))
    return replace(_bare(fitting), inner=check) if check else _bare(fitting)


def _in_row(fitting: Fitting) -> list[Row]:
    """The best, and beside a BCH code the best that does without its large decoder."""
    codes = Shortlist(fitting, _guarded(fitting), in_row=True)
    if not codes.guesses:
        return []
    simple = [row for row in codes.guesses if row.code != "bch"]
    best = codes.best([*codes.guesses])
    return [best, codes.best(simple)] if best.code == "bch" and simple else [best]


def _by_redundant_cells(fitting: Fitting) -> Iterator[Row]:
    """A code gets a row only if it beats all that take no more cells and have no larger decoder."""
    bare = _guarded(fitting)
    codes = Shortlist(fitting, bare, in_row=False)
    listed = [
        row for row in (replace(_bare(fitting), code=c) for c in ROW_CODES) if row in codes.guesses
    ]
    secded, bch = (check_count(code, bare.cells) for code in ("secded", "bch"))
    budgets = (secded - _FEWER_CHECKS, False), (secded, False), (2 * secded, False), (2 * bch, True)
    for cells, has_bch in budgets:
        rows = [
            row
            for row in codes.guesses
            if row.cells <= bare.cells + cells and (has_bch or row.code != "bch")
        ]
        if rows and (best := codes.best(rows)) not in listed:
            rivals = [codes.guesses[r] for r in listed if r in rows and r.cells <= best.cells]
            if all(is_worth_more_logic(codes.guesses[best], rival) for rival in rivals):
                listed.append(best)
                yield best


def _candidate(row: Row) -> Candidate:
    is_fewer = 0 < row.flag_cells < check_count("secded", row.lanes * row.word.bits)
    parts = {
        "masks": row.flag_cells,
        str(row.flag_cells): is_fewer,
        str(row.code): row.code,
        f"top{row.protected}": 0 < row.protected < row.word.bits,
        f"x{row.codewords}": row.codewords > 1,
        "in-row": row.in_row,
        "range": isinstance(row.inner, RangeCheck),
        "mapped": row.writes == "mapped",
    }
    key = "-".join(["row", *(part for part, applies in parts.items() if applies)])
    writes = {"blind": "", "verified": " with verified writes", "mapped": " for a mapped chip"}
    title = f"{replace(row, inner=None)}{writes[row.writes]}"  # type: ignore[arg-type]
    caveat = _masks_caveat(row, is_fewer) if row.flag_cells else _code_caveat(row)
    if isinstance(row.inner, RangeCheck):
        title, caveat = f"{title}, range check", f"{caveat} {range_check.caveat(row.inner)}"
    is_usual = key == "row-secded"
    followed = Followed.ALWAYS if is_usual else Followed.NOT
    return Candidate(key, title, row, caveat=caveat, followed=followed, is_usual_remedy=is_usual)


def _code_caveat(row: Row) -> str:
    assert row.row_code
    block = row.row_code.block
    covered = len(block.syndromes)
    bare = row.cells - covered * row.codewords
    return (
        f"It corrects {('one wrong cell', 'two wrong cells')[block.corrects - 1]} among the "
        f"{covered} that {'each codeword' if row.codewords > 1 else 'its code'} covers"
        + (f", and leaves the row's other {bare} unprotected." if bare else ".")
    )


def _masks_caveat(row: Row, is_fewer: bool) -> str:
    if row.code:
        return (
            "Of the cells that flip, fail after the write or are too many for its flags, it "
            "corrects one in a row."
        )
    sure = "one stuck cell" if is_fewer else "any three stuck cells"
    return (
        f"It is sure to mend {sure} in a row. It does nothing for a cell that flips or fails after "
        "the write, and such a fault in a flag spoils many words."
    )


FAMILY = Family("schemes across a row", Row, propose, ("row", "plain-repair"), can_be_exact=True)
