"""The C of a row's layers. It works on arrays of pieces, as the model does."""

from memrecode.model.families.rows.code import RowCode
from memrecode.model.families.rows.masks import RowMasks
from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.schemes.c_text import c_function, c_table
from memrecode.rtl.schemes.logic import C_CORRECTED, C_UNCORRECTABLE


def c_cells(row: Row, name: str) -> list[str]:
    """`NAME_impl_get` and `NAME_impl_flip`, which take the number of a cell in the row."""
    step = row.inner.cells
    piece = f"int piece = cell < {row.lanes * step} ? cell / {step} : {row.lanes};\n"
    get = f"{piece}return (cells[piece] >> (cell - piece * {step})) & 1;"
    flip = f"{piece}cells[piece] ^= (uint64_t)1 << (cell - piece * {step});"
    return [
        c_function("uint64_t", f"{name}_impl_get", "const uint64_t *cells, int cell", get),
        c_function("void", f"{name}_impl_flip", "uint64_t *cells, int cell", flip),
    ]


def c_row_code(code: RowCode, name: str) -> list[str]:
    """`NAME_impl_add_checks`, and `NAME_impl_correct`, which returns the flags."""
    own, cells, block = f"{name}_impl", code.pieces.cells, code.block
    table, checks = f"{own}_syndromes", len(code.check_cells)
    syndrome = f"""
uint64_t syndrome = {code.inverted:#x}u;
for (int cell = 0; cell < {cells}; cell++)
    if ({own}_get(cells, cell)) syndrome ^= {table}[cell];
return syndrome;
"""
    add = f"""
uint64_t syndrome = {own}_syndrome(cells);
for (int check = 0; check < {checks}; check++)
    if ((syndrome >> check) & 1) {own}_flip(cells, {own}_check_cells[check]);
"""
    two = f"""
    for (int i = 0; left && i < {cells}; i++)
        for (int j = 0; left && j < i; j++)
            if ((uint64_t)({table}[i] ^ {table}[j]) == left)
                left = 0, {own}_flip(cells, i), {own}_flip(cells, j);"""
    correct = f"""
uint64_t syndrome = {own}_syndrome(cells);
int flags = syndrome ? {C_CORRECTED} : 0;
for (int first = 0; first < {checks}; first += {block.check_bits}) {{
    uint64_t left = syndrome & ((uint64_t){(1 << block.check_bits) - 1:#x}u << first);
    for (int i = 0; left && i < {cells}; i++)
        if ({table}[i] == left) left = 0, {own}_flip(cells, i);{two * (block.corrects == 2)}
    if (left) flags = {C_UNCORRECTABLE};
}}
return flags;
"""
    return [
        "/* What an error in each cell does to the checks. */\n"
        + c_table(table, code.columns, checks),
        c_table(f"{own}_check_cells", code.check_cells, 16),
        c_function("uint64_t", f"{own}_syndrome", "const uint64_t *cells", syndrome),
        c_function("void", f"{own}_add_checks", "uint64_t *cells", add),
        c_function("int", f"{own}_correct", "uint64_t *cells", correct),
    ]


def c_row_masks(masks: RowMasks, name: str) -> list[str]:
    """`NAME_impl_invert`, and `NAME_impl_best_setting` for the mapped writer."""
    own, cells = f"{name}_impl", masks.pieces.cells
    inverts = f"""
setting &= {own}_columns[cell];
for (int shift = 8; shift; shift /= 2) setting ^= setting >> shift;
return setting & 1;
"""
    invert = f"""
for (int cell = 0; cell < {cells}; cell++)
    if ({own}_inverts(setting, cell)) {own}_flip(cells, cell);
"""
    choose = f"""
uint64_t best = 0, least = ~(uint64_t)0;
uint16_t places[{cells}];
int count = 0;
for (int cell = 0; cell < {cells}; cell++)
    if ({own}_get(stuck, cell)) places[count++] = (uint16_t)cell;
for (uint64_t setting = 0; least && setting < {1 << masks.flags}; setting++) {{
    uint64_t loss = 0;
    for (int at = 0; at < count; at++) {{
        int cell = places[at];
        if (({own}_get(usual, cell) ^ {own}_get(ones, cell)) != {own}_inverts(setting, cell))
            loss += {own}_weights[cell];
    }}
    if (loss < least) least = loss, best = setting;
}}
return best;
"""
    rows = "const uint64_t *usual, const uint64_t *stuck, const uint64_t *ones"
    return [
        "/* The flags that invert each cell. */\n"
        + c_table(f"{own}_columns", masks.columns, masks.flags),
        "/* What it costs to leave each cell wrong. */\n"
        + c_table(f"{own}_weights", masks.weights.tolist(), int(masks.weights.max()).bit_length()),
        c_function("uint64_t", f"{own}_inverts", "uint64_t setting, int cell", inverts),
        c_function("void", f"{own}_invert", "uint64_t *cells, uint64_t setting", invert),
        c_function("uint64_t", f"{own}_best_setting", rows, choose),
    ]
