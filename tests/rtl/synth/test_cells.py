import gzip
import re

import pytest

from memrecode.model.support.errors import InputError, ToolError
from memrecode.rtl.synth import cells
from memrecode.rtl.synth.cells import CellFigures, cell_figures

pytestmark = pytest.mark.slow

PARITY = "module top(input [7:0] word, output odd); assign odd = ^word; endmodule"
STORE = """
module top(input clk, input [3:0] at, input [7:0] a, b, output reg [7:0] read, output reg both);
    reg [7:0] rows [0:15];
    always @(posedge clk) begin rows[at] <= a; read <= rows[b[3:0]]; both <= ~(a[0] & b[0]); end
endmodule
"""
LIBERTY = """
library(tiny) {
    cell(BUF) { area: 2; pin(A) { direction: input; } pin(Y) { direction: output; function: "A"; } }
    cell(NOT) { area: 1; pin(A) { direction: input; }
        pin(Y) { direction: output; function: "!A"; } }
    cell(NAND) { area: 3; pin(A) { direction: input; } pin(B) { direction: input; }
        pin(Y) { direction: output; function: "!(A&B)"; } }
    cell(NOR) { area: 4; pin(A) { direction: input; } pin(B) { direction: input; }
        pin(Y) { direction: output; function: "!(A|B)"; } }
    cell(DFF) { area: 20; ff(IQ, IQN) { clocked_on: C; next_state: D; }
        pin(C) { direction: input; clock: true; } pin(D) { direction: input; }
        pin(Q) { direction: output; function: "IQ"; } }
}
"""


def test_a_parity_tree_is_seven_gates_in_three_levels():
    figures = cell_figures(PARITY, "top")
    assert (figures.cells, figures.ffs, figures.logic_depth, figures.ram_bits) == (7, 0, 3, 0)


def test_ram_stays_out_of_the_area():
    # A NAND has 4 transistors and a flip-flop 16.
    expected = CellFigures(cells=2, ffs=1, area=5.0, logic_depth=1, ram_bits=128)
    assert cell_figures(STORE, "top") == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_liberty_file_gives_the_area(tmp_path, encoding):
    path = tmp_path / "my cells; v2.lib"
    path.write_text(LIBERTY, encoding=encoding)
    expected = CellFigures(cells=2, ffs=1, area=23.0, logic_depth=1, ram_bits=128)
    assert cell_figures(STORE, "top", liberty=[path]) == expected


@pytest.mark.parametrize("text", ["not a library", "library(empty) {}", LIBERTY[:300]])
def test_a_bad_liberty_file_is_bad_input(tmp_path, text):
    (tmp_path / "bad.lib").write_text(text)
    with pytest.raises(InputError, match=r"bad\.lib is not a Liberty file"):
        cell_figures(PARITY, "top", liberty=[tmp_path / "bad.lib"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (re.sub(r"area: \d+;", "", LIBERTY).encode(), "gives its cells no area"),
        (LIBERTY.partition("cell(DFF)")[0].encode() + b"}", "has no D flip-flop"),
        (gzip.compress(LIBERTY.encode())[:-20], "cannot be unpacked"),
    ],
    ids=["area", "flip-flop", "gzip"],
)
def test_what_a_liberty_file_lacks_is_named(tmp_path, content, cause):
    (tmp_path / "cells.lib").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        cell_figures(STORE, "top", liberty=[tmp_path / "cells.lib"])


def timed_library(part):
    """In picoseconds: a gate takes 100, and a flip-flop 300 with a setup time of 50."""

    def arc(pin, kind, tables, time):
        values = "".join(f'{table}(scalar) {{ values("{time}"); }} ' for table in tables)
        return f'timing() {{ related_pin: "{pin}"; timing_type: {kind}; {values} }}'

    delays = ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    setup = arc("C", "setup_rising", ("rise_constraint", "fall_constraint"), 50)
    text = LIBERTY.replace("pin(D) {", f"pin(D) {{ {setup}")
    text = text.replace('"IQ";', f'"IQ"; {arc("C", "rising_edge", delays, 300)}')
    text = re.sub(
        r'function: "([!(AB&|)]+)";',
        lambda found: (
            found[0]
            + "".join(arc(pin, "combinational", delays, 100) for pin in "AB" if pin in found[1])
        ),
        text,
    )
    gates, flop = text.partition("{")[2].rpartition("}")[0].split("cell(DFF)")
    body = {"gates": gates, "flop": f"cell(DFF){flop}"}[part]
    return f'library({part}) {{ delay_model: table_lookup; time_unit: "1ps"; {body} }}\n'.encode()


@pytest.mark.parametrize(
    ("body", "delay", "ends"),
    [
        ("assign y = ~(a & b);", 0.1, "[ab] to y"),
        ("reg r; always @(posedge clk) r <= ~(a & b); assign y = r;", 0.3, r"\w+_reg to y"),
        ("reg r; always @(posedge clk) r <= ~(r & b); assign y = r;", 0.45, r"(\w+) to \1"),
        (
            "reg m [0:1]; reg r; always @(posedge clk) begin m[a] <= ~b; r <= m[b]; end "
            "assign y = r;",
            0.1,
            "b to m_ram_.*",
        ),
    ],
    ids=["through", "out", "between", "ram"],
)
def test_a_split_and_gzipped_library_gives_nanoseconds(tmp_path, body, delay, ends):
    paths = [tmp_path / "[exit] $gates.lib", tmp_path / "flop {.lib.gz"]
    paths[0].write_bytes(timed_library("gates"))
    paths[1].write_bytes(gzip.compress(timed_library("flop")))
    source = f"module top(input clk, a, b, output y); {body} endmodule"
    figures = cell_figures(source, "top", liberty=paths, warn=pytest.fail)
    assert figures.delay_ns == delay
    assert re.fullmatch(ends, figures.longest_path)


def test_a_library_without_delays_says_so(tmp_path):
    (path := tmp_path / "cells.lib").write_text(LIBERTY)
    warnings = []
    assert cell_figures(PARITY, "top", liberty=[path], warn=warnings.append).delay_ns is None
    assert [each.partition(":")[0] for each in warnings] == ["top was not timed"]


def test_the_limit_holds_for_the_unpacked_file(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MAX_LIBERTY_BYTES", 500)
    (path := tmp_path / "cells.lib.gz").write_bytes(gzip.compress(LIBERTY.encode()))
    with pytest.raises(InputError, match="unpacks to more than 500 bytes"):
        cell_figures(PARITY, "top", liberty=[path])


def test_a_tool_failure_names_its_cause():
    with pytest.raises(ToolError, match=r"yosys failed: block\.v:1: syntax error"):
        cell_figures("module top(; endmodule", "top")


def test_a_module_name_cannot_carry_commands():
    with pytest.raises(InputError, match="only letters, digits and _"):
        cell_figures(PARITY, "top; help")
