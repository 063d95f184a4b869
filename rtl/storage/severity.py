"""How bad a row's stuck cells are: `severities` of the model, at one cell in each clock."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from memrecode.model.families.rows.repair import Rule
from memrecode.rtl.parts.combinational import constants, lookup, wire


def severity_of(
    m: Module, rule: Rule, seen: Value, *, is_judging: Value, is_starting: Value
) -> tuple[Value, Value]:
    """Gathers the cells that are `seen`, and takes them from cell 0 up while it `is_judging`.

    Gives their severity, and whether that is complete.
    """
    stuck = Signal(len(seen), name="stuck", reset_less=True)
    cell = Signal(max(1, (len(seen) - 1).bit_length()), name="stuck_cell", reset_less=True)
    # Going straight to the next stuck cell would take more gates, on a path as long as the row.
    m.d.sync += stuck.eq(Mux(is_judging, stuck >> 1, Mux(is_starting, 0, stuck | seen)))
    m.d.sync += cell.eq(Mux(is_judging, cell + 1, 0))

    def of_cell(table: Sequence[int]) -> Value:
        padded = [*table, *[0] * ((1 << len(cell)) - len(table))]
        return Mux(stuck[0], lookup(constants(padded, max(1, max(table).bit_length())), cell), 0)

    def held(value: Value, name: str) -> Signal:
        register = Signal(len(value), name=name, reset_less=True)
        m.d.sync += register.eq(Mux(is_judging, value, 0))
        return register

    # A rank is never 0, so it also tells that a stage holds a cell.
    rank = held(of_cell(rule.ranks), "cell_rank")
    codeword = held(of_cell([each + 1 for each in rule.codewords]), "cell_codeword")
    is_pending = stuck.any() | rank.any()
    if rule.columns:
        is_mended = _is_independent(m, held(of_cell(rule.columns), "cell_column"), is_judging)
        rank = held(Mux(is_mended, 0, rank), "unmended_rank")
        codeword = held(Mux(is_mended, 0, codeword), "unmended_codeword")
        is_pending |= rank.any()

    def worst(counts: Value, name: str) -> Signal:
        most = Signal(len(rank), name=name, reset_less=True)
        m.d.sync += most.eq(Mux(is_judging, Mux(counts & (rank > most), rank, most), 0))
        return most

    severity: Value = worst(Const(1), "worst_rank")
    if codewords := max(rule.codewords) + 1:
        excesses = []
        for at in range(codewords):
            tally = Signal(rule.corrects + 1, name=f"tally{at}", reset_less=True)
            m.d.sync += tally.eq(Mux(is_judging, Mux(codeword == at + 1, Cat(1, tally), tally), 0))
            excesses.append(tally[-1])
        bare = worst(codeword == 0, "worst_bare_rank") if min(rule.codewords) < 0 else 0
        severity = Mux(Cat(excesses).any(), severity, bare)
    return wire(m, severity, "severity"), wire(m, is_judging & ~is_pending, "has_severity")


def _is_independent(m: Module, column: Value, is_judging: Value) -> Value:
    """Of the columns before it. The basis has an entry for each flag, with that as its lowest."""
    is_new: Value = Const(0)
    for flag in range(len(column)):
        basis = Signal(len(column), name=f"basis{flag}", reset_less=True)
        is_lacking = column[0] & ~basis[0]
        m.d.sync += basis.eq(Mux(is_judging, Mux(is_lacking & ~is_new, column, basis), 0))
        is_new = wire(m, is_new | is_lacking, f"is_new{flag}")
        if len(column) > 1:
            column = wire(m, (column ^ Mux(column[0], basis, 0))[1:], f"reduced{flag}")
    return is_new
