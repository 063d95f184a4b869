"""How bad a row's stuck cells are: `severities` of the model, at one cell in each clock."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from memrecode.model.families.rows.repair import Rule
from memrecode.rtl.parts.combinational import entry, lowest_set, wire


def severity_of(
    m: Module, rule: Rule, seen: Value, *, is_judging: Value, is_starting: Value
) -> tuple[Value, Value]:
    """Gathers the cells that are `seen`, and takes them from cell 0 up while it `is_judging`.

    Gives their severity, and whether that is complete.
    """
    stuck = Signal(len(seen), name="stuck", reset_less=True)
    cell = lowest_set(m, stuck, "stuck_cell")
    m.d.sync += stuck.eq(Mux(is_judging, stuck & ~cell, Mux(is_starting, 0, stuck | seen)))

    def held(value: Value, name: str) -> Signal:
        register = Signal(len(value), name=name, reset_less=True)
        m.d.sync += register.eq(Mux(is_judging, value, 0))
        return register

    # A rank is never 0, so it also tells that a stage holds a cell.
    rank = held(entry(cell, rule.ranks), "cell_rank")
    codeword = held(entry(cell, [each + 1 for each in rule.codewords]), "cell_codeword")
    is_pending = stuck.any() | rank.any()
    if rule.columns:
        is_mended = _is_independent(m, held(entry(cell, rule.columns), "cell_column"), is_judging)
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
