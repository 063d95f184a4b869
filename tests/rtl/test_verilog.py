import re
import tracemalloc

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from model import Layout, ToolError, WordFormat, baseline_design
from rtl import Ram
from rtl.blank_memories import without_clearing
from rtl.verilog import verilog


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


class Tables(wiring.Component):
    index: In(2)
    entries: Out(8)

    def elaborate(self, platform):
        m = Module()
        for place, (name, init) in enumerate({"blank": [], "filled": [0, 0, 9, 0]}.items()):
            m.submodules[name] = memory = Memory(shape=4, depth=4, init=init)
            port = memory.read_port()
            m.d.comb += [port.addr.eq(self.index), self.entries.word_select(place, 4).eq(port.data)]
        return m


def test_only_a_blank_memory_is_cleared_by_a_loop():
    text = verilog(Tables(), "top")
    assert "clear_row < 4;" in text and "blank[0]" not in text
    assert "filled[2] = 4'h9;" in text
    assert "clear_filled" not in text


@pytest.mark.parametrize("depth", [2, 8200, 1 << 20])
def test_short_loops_clear_every_row(depth):
    text = verilog(Ram(baseline_design("plain", Layout.of(WordFormat(2))), depth=depth), "top")
    rows, step = map(int, re.search(r"_from < (\d+); \w+ = \w+ \+ (\d+)\)", text).groups())
    assert f"clear_row < clear_cells_from + {step} && clear_row < {depth};" in text
    assert rows == depth
    assert max(step, rows / step) < 5000  # what Quartus allows
    assert "clear" not in without_clearing(text) and "cells[wr_addr] <=" in without_clearing(text)


def test_a_memory_that_yosys_declares_in_a_new_way_is_not_left_uncleared(monkeypatch):
    monkeypatch.setattr("rtl.blank_memories._DECLARATION", re.compile("not found"))
    with pytest.raises(ToolError, match="wrote 0 memories to clear instead of 1"):
        verilog(Tables(), "top")


def test_a_deep_memory_is_exported_without_an_object_for_each_bit():
    ram = Ram(baseline_design("plain", Layout.of(WordFormat(32), 1)), depth=1 << 14)
    tracemalloc.start()
    try:
        text = verilog(ram, "top")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert "clear_row < 16384;" in text
    assert peak < 8 * (32 << 14)
