"""What a design stores in which cell, as a Verilog comment."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.scheme import Scheme
from memrecode.rtl.export.description import comment


def code_description(design: Scheme) -> str:
    """The layout of a row, its masks and its check matrix; and the matrix of a word's code."""
    parts, lane = [], design
    if isinstance(design, Row):
        parts, lane = [_layout(design)], design.inner
        if masks := design.row_masks:
            parts.append(_masks(masks.columns, masks.first_flag, masks.flags))
        if code := design.row_code:
            parts.append(_checks("the row", code.columns, code.check_cells, code.inverted))
    if isinstance(lane, Ecc):
        block = lane.block_code
        columns = [block.syndromes.get(cell, 0) for cell in range(block.cells)]
        parts.append(_checks("a word", columns, block.check_cells, block.inverted))
    return "".join(f"//\n{part}" for part in parts)


def _layout(row: Row) -> str:
    width = row.inner.cells
    first_flag = row.lanes * width
    text = (
        f"Lane i holds word i in the {width} cells from {width} * i up, so the lanes are "
        f"{_cells(range(first_flag))}. Their scheme is: {row.inner}."
    )
    if row.flag_cells:
        text += f" The flags lie in {_cells(range(first_flag, first_flag + row.flag_cells))}."
    if code := row.row_code:
        text += f" The checks lie in {_cells(code.check_cells)}"
        text += ", in place of the lanes' lowest bits." if row.in_row else "."
    return comment(text)


def _masks(columns: Sequence[int], first_flag: int, flags: int) -> str:
    title = "Each flag that is set inverts the cells of its mask, in which bit i is cell i:"
    return comment(title) + "".join(
        f"//   flag {flag} in cell {first_flag + flag}: {_mask(columns, flag)}\n"
        for flag in range(flags)
    )


def _checks(unit: str, columns: Sequence[int], cells: Sequence[int], inverted: int) -> str:
    title = (
        f"The check matrix of {unit}, in which bit i is cell i. In a codeword, the cells of each "
        "line have the parity that follows it:"
    )
    return comment(title) + "".join(
        f"//   check {check} in cell {cell}: {_mask(columns, check)}, "
        f"{'odd' if (inverted >> check) & 1 else 'even'}\n"
        for check, cell in enumerate(cells)
    )


def _mask(columns: Sequence[int], line: int) -> str:
    mask = sum(((column >> line) & 1) << cell for cell, column in enumerate(columns))
    return f"{len(columns)}'h{mask:0{-(-len(columns) // 4)}x}"


def _cells(cells: Iterable[int]) -> str:
    """Neighbours are given as a range."""
    listed = sorted(cells)
    groups = groupby(enumerate(listed), lambda each: each[1] - each[0])
    runs = ([cell for _, cell in run] for _, run in groups)
    ranges = (f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return f"cell{'s' * (len(listed) > 1)} {', '.join(ranges)}"
