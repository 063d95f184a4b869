"""The block codes of `model.families.ecc.block_codes`, and the family that is made of them."""

from amaranth import Cat, Const, Module, Mux, Value

from memrecode.model.families.ecc.block_codes import BlockCode
from memrecode.model.families.ecc.dropping import Dropping
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.schemes.c_text import c_function, c_mask, c_table
from memrecode.rtl.schemes.locators import Located, locate
from memrecode.rtl.schemes.logic import C_CORRECTED, C_UNCORRECTABLE, Flags, Logic
from memrecode.rtl.schemes.parities import linear


class EccLogic(Logic[Ecc]):
    kind = Ecc.kind

    def encode(self, m: Module, word: Value) -> Value:
        return with_checks(m, self.scheme.block_code, rounded(m, self.scheme.dropping, word))

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        word, flags = corrected(m, self.scheme.block_code, label)
        return delivered(m, self.scheme, word, flags), flags

    def c_helpers(self, name: str) -> list[str]:
        return c_code(self.scheme.block_code, name)

    def c_encode(self, name: str) -> str:
        return c_rounded(self.scheme.dropping) + f"return {name}_impl_add_checks(word);"

    def c_decode(self, name: str) -> str:
        saturated = c_saturated(self.scheme.dropping)
        return c_corrected(name, self.scheme.fallback) + saturated + "return cells;"

    def c_flags(self, name: str) -> str:
        return c_code_flags(name)


def rounded(m: Module, dropping: Dropping, word: Value) -> Value:
    """`word`, with the bits that stay rounded if `dropping` asks for that."""
    if not (dropping.rounded and dropping.bits):
        return word
    care, largest = dropping.largest_upper
    low, upper = word[: dropping.bits], word[dropping.bits :]
    rounds_up = low[-1] & Cat(low[:-1], upper[:1]).any() & ((upper & care) != largest)
    return wire(m, Cat(low, upper + rounds_up), "rounded", len(word))


def finite(m: Module, dropping: Dropping, word: Value) -> Value:
    if dropping.overflow is None:
        return word
    dropped = dropping.bits
    overflows = wire(m, word[dropped:-1] == (dropping.overflow >> dropped), "overflows")
    return Cat(word[:dropped] ^ overflows.replicate(dropped), word[dropped:])


def with_checks(m: Module, code: BlockCode, data: Value) -> Value:
    bits = [data[cell] for cell in code.data_cells]
    columns = [code.syndromes[cell] for cell in code.data_cells]
    sums = linear(m, bits, columns, code.check_bits, "checks", code.inverted)
    checks = dict(zip(code.check_cells, sums, strict=True))
    return Cat(checks[cell] if cell in checks else data[cell] for cell in range(code.cells))


def corrected(
    m: Module, code: BlockCode, label: Value, located: Located | None = None
) -> tuple[Value, Flags]:
    """The data in `label`, and the flags. Its wrong cells may be `located` already."""
    wrong, has_error, is_located = located or locate(m, code, label)
    covered = Cat(label[cell] for cell in code.data_cells)
    mended = wire(m, covered ^ wrong[code.check_bits :], "mended")
    bits = [*label[: code.width]]
    for cell, bit in zip(code.data_cells, mended, strict=True):
        bits[cell] = bit
    for cell in code.check_cells * code.in_word:
        bits[cell] = Const((code.fill >> cell) & 1, 1)
    data = wire(m, Cat(bits), "corrected_data")
    return data, {"corrected": is_located, "uncorrectable": has_error & ~is_located}


def delivered(m: Module, scheme: Ecc | Masks, word: Value, flags: Flags) -> Value:
    """`word` without an overflow, or else the fallback."""
    word = finite(m, scheme.dropping, word)
    return word if scheme.fallback is None else Mux(flags["uncorrectable"], scheme.fallback, word)


def c_code(code: BlockCode, name: str) -> list[str]:
    """The functions `NAME_impl_add_checks` and `NAME_impl_correct`, with what they need."""
    syndromes = [code.syndromes.get(cell, 0) for cell in range(code.cells)]
    table, cells = f"{name}_impl_syndromes", code.cells
    kept = f"{(1 << code.width) - (1 << code.dropped_bits):#x}u"
    syndrome = f"""
uint64_t syndrome = 0;
for (int cell = 0; cell < {cells}; cell++)
    if (cells >> cell & 1) syndrome ^= {table}[cell];
return syndrome;
"""
    add = f"data &= {kept};\nreturn data | {name}_impl_syndrome(data) << {code.check_cells[0]};"
    one = f"""
for (int i = 0; left && i < {cells}; i++)
    if ({table}[i] == left) left = 0, *cells ^= (uint64_t)1 << i;"""
    two = f"""
for (int i = 0; left && i < {cells}; i++)
    for (int j = 0; left && j < i; j++)
        if ((uint64_t)({table}[i] ^ {table}[j]) == left)
            left = 0, *cells ^= (uint64_t)1 << i | (uint64_t)1 << j;"""
    correct = f"""
uint64_t left = {name}_impl_syndrome(*cells);{"".join((one, two)[: code.corrects])}
*cells = (*cells & {kept}) | {code.fill}u;
return !left;
"""
    return [
        "/* What an error in each cell does to the checks. */\n"
        + c_table(table, syndromes, code.check_bits),
        c_function("uint64_t", f"{name}_impl_syndrome", "uint64_t cells", syndrome),
        c_function("uint64_t", f"{name}_impl_add_checks", "uint64_t data", add),
        "/* Leaves the data in *cells. Returns 0 if an error could not be corrected. */\n"
        + c_function("int", f"{name}_impl_correct", "uint64_t *cells", correct),
    ]


def c_code_flags(name: str) -> str:
    return (
        f"if (!{name}_impl_syndrome(cells)) return 0;\n"
        f"return {name}_impl_correct(&cells) ? {C_CORRECTED} : {C_UNCORRECTABLE};"
    )


def c_rounded(dropping: Dropping) -> str:
    """Statements that do to `word` what `rounded` does, but may carry past its top."""
    if not (dropping.rounded and dropping.bits):
        return ""
    dropped, (care, largest) = dropping.bits, dropping.largest_upper
    return (
        f"uint64_t upper = word >> {dropped}, low = word & {(1 << dropped) - 1}u;\n"
        f"if (low + (upper & 1) > {1 << (dropped - 1)}u "
        f"&& (upper & {care:#x}u) != {largest:#x}u)\n"
        f"    word += {1 << dropped}u;\n"
    )


def c_saturated(dropping: Dropping) -> str:
    if (overflow := dropping.overflow) is None:
        return ""
    return f"if ((cells & {c_mask(dropping.word.bits - 1)}) == {overflow:#x}u) cells--;\n"


def c_corrected(name: str, fallback: int | None) -> str:
    """A statement that leaves the corrected data in `cells`, or returns the fallback."""
    if fallback is None:
        return f"{name}_impl_correct(&cells);\n"
    return f"if (!{name}_impl_correct(&cells)) return {fallback:#x}u;\n"
