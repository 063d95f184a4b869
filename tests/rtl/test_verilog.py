import json
import re
import tracemalloc

import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from memrecode import Layout, Ram, WordFormat, baseline_design
from memrecode.rtl.tools.blank_ram import NO_CLEARING
from memrecode.rtl.tools.verilog import verilog
from memrecode.rtl.tools.yosys import run_yosys


class EmptyReductions(wiring.Component):
    given: In(2)
    every: Out(1)
    some: Out(1)

    def elaborate(self, platform):
        m, empty = Module(), self.given[:0]
        m.d.comb += [self.every.eq(empty.all()), self.some.eq(empty.any())]
        return m


def test_all_of_nothing_is_true_and_any_of_nothing_is_false():
    text = verilog(EmptyReductions(), "top")
    assert dict(re.findall(r"assign (\w+) = 1'h(\d);", text)) == {"every": "1", "some": "0"}


class Nested(wiring.Component):
    given: In(2)
    every: Out(1)
    some: Out(2)

    def elaborate(self, platform):
        m, nothing = Module(), Signal(range(1))
        m.submodules.inner = inner = Inverter()
        m.d.sync += nothing.eq(nothing - 1)
        m.d.comb += [inner.bit.eq(Cat(0, self.given[1])), self.every.eq(nothing == 0)]
        m.d.comb += self.some.eq(inner.end)
        return m


def test_no_wire_is_empty_and_a_part_of_a_signal_keeps_its_name_as_a_port():
    text = verilog(Nested(), "top")
    assert "[-1:0]" not in text and "input bit_from_1_i;" in text


class Inverter(wiring.Component):
    """Its names are keywords, have dots and brackets, or become alike once those are gone."""

    bit: In(data.ArrayLayout(1, 2))
    end: Out(2)

    def elaborate(self, platform):
        m, value = Module(), ~self.bit.as_value()
        for name in ("a.b", "a$b", "a_b", "a[0]", "0a", "table", "table_", "bit_i"):
            earlier, value = value, Signal(2, name=name)
            m.d.sync += value.eq(earlier)
        m.d.comb += self.end.eq(value)
        return m


class OddNames(wiring.Component):
    late: Out(2)
    early: In(2)

    def elaborate(self, platform):
        m = Module()
        first, second = Inverter(), Inverter()
        m.submodules.begin = first
        m.submodules += second
        m.d.comb += [first.bit.eq(self.early), second.bit.eq(first.end), self.late.eq(second.end)]
        return m


def netlist(folder, text, *commands, options=""):
    (folder / "top.v").write_text(text)
    reading = [f"read_verilog -sv {options} top.v", "hierarchy -check -top top", "proc", "flatten"]
    run_yosys([*reading, *commands, "write_json top.json"], folder)
    return json.loads((folder / "top.json").read_text())["modules"]["top"]


def test_odd_names_become_plain_and_the_logic_stays(tmp_path):
    text = verilog(OddNames(), "top")
    assert "\\" not in text
    delays_by_16 = "sat -verify -seq 17 -set rst 0 -set-at 1 early 2 -prove-skip 16 -prove late 2"
    top = netlist(tmp_path, text, "check -assert", delays_by_16)
    assert list(top["ports"]) == ["clk", "rst", "late", "early"]


class Memories(wiring.Component):
    index: In(2)
    written: In(4)
    entries: Out(8)

    def __init__(self, init=(), attrs=None, granularity=None, transparent=False):
        self.memory = Memory(shape=4, depth=4, init=init, attrs=attrs)
        self.write = self.memory.write_port(granularity=granularity)
        self.reads = [self.memory.read_port(transparent_for=[self.write] * transparent)]
        self.reads.append(self.memory.read_port())
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.rows = self.memory
        m.d.comb += [self.write.data.eq(self.written), self.write.en.eq(self.written)]
        for place, port in enumerate([self.write, *self.reads]):
            m.d.comb += port.addr.eq(self.index + place * self.written)
        m.d.comb += self.entries.eq(Cat(port.data for port in self.reads))
        return m


def memories(folder, component, options=""):
    top = netlist(folder, verilog(component, "top"), "memory -nomap", options=options)
    return [cell["parameters"] for cell in top["cells"].values() if cell["type"] == "$mem_v2"]


@pytest.mark.parametrize(
    "unlike_the_ram",
    [
        {"init": [0, 0, 9]},
        {"attrs": {"ram_style": "block"}},
        {"granularity": 2},
        {"transparent": True},
    ],
    ids=str,
)
def test_any_other_memory_is_left_to_amaranth(unlike_the_ram):
    text = verilog(Memories(**unlike_the_ram), "top")
    assert "blank_ram" not in text and "rows[3] = 4'h0;" in text


@pytest.mark.parametrize("no_rw_check", [0, 1])
def test_a_blank_ram_keeps_its_clocked_read_ports_and_its_collision_rule(tmp_path, no_rw_check):
    [ram] = memories(tmp_path, Memories(attrs={"no_rw_check": no_rw_check}))
    assert ram["MEMID"].endswith("rows.contents")
    assert (ram["RD_CLK_ENABLE"], ram["RD_COLLISION_X_MASK"]) == ("11", str(no_rw_check) * 2)


def plain_ram(bits, **sizes):
    return Ram(baseline_design("plain", Layout.of(WordFormat(bits), 1)), **sizes)


@pytest.mark.parametrize(("options", "start"), [("", "0"), (f"-D{NO_CLEARING}", "x")])
def test_each_lane_is_a_memory_that_starts_at_zero(tmp_path, options, start):
    lanes = memories(tmp_path, plain_ram(2, depth=600, lanes=2), options)
    assert [lane["INIT"] for lane in lanes] == [start * 600] * 2


@pytest.mark.parametrize("rows", [2, 8200, 131_073, 1 << 20])
def test_no_loop_is_too_long_for_quartus(tmp_path, rows):
    [turns] = re.findall(r"TURNS = (.*);", verilog(plain_ram(2, depth=rows), "top"))
    text = f"module top(output [31:0] turns); localparam ROWS = {rows}; assign turns = {turns};"
    bits = netlist(tmp_path, text + "endmodule")["ports"]["turns"]["bits"]
    turns = int("".join(reversed(bits)), 2)
    assert max(turns, rows / turns) < 5000


def test_a_deep_memory_is_exported_without_an_object_or_a_line_for_each_row():
    tracemalloc.start()
    try:
        text = verilog(plain_ram(32, depth=1 << 14), "top")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert text.count("\n") == verilog(plain_ram(32, depth=4), "top").count("\n")
    assert peak < 8 * (32 << 14)
