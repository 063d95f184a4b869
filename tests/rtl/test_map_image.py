import re
import subprocess
from pathlib import Path

import pytest

from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.memory.fault_map import FaultMap
from memrecode.rtl.export.software import map_image
from memrecode.rtl.storage.memory import FaultyRam
from memrecode.rtl.tools.verilog import verilog

BENCH = """
module bench;
  localparam COLUMNS = 3, ROWS = 4;
  reg clk = 0, map_wr_en = 0, fault_use_map = 0, fault_load = 0;
  reg [1:0] map_addr, address;
  reg [2:0] map_value, map_stuck;
  wire [2:0] word;
  integer row;
  always #5 clk = !clk;
  memory memory(.clk(clk), .rst(1'b0), .wr_en(1'b1), .wr_addr(address), .wr_data(3'd5),
    .rd_en(1'b1), .rd_addr(address), .rd_data(word), .fault_load(fault_load), .fault_seed(0),
    .fault_stuck0(0), .fault_stuck1(0), .fault_flip(0), .fault_keep(3'd0),
    .fault_use_map(fault_use_map), .map_wr_en(map_wr_en), .map_addr(map_addr),
    .map_stuck(map_stuck), .map_value(map_value));
  LOADER
  initial begin
    address = 0;
    #100 repeat (ROWS) begin #30 $display("word %d", word); address = address + 1; end
    $finish;
  end
endmodule
"""


@pytest.mark.slow
def test_the_documented_loader_reads_the_file(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text(encoding="utf-8")
    loader = re.search("```verilog(.*?)```", manual, re.DOTALL)[1]
    memory = FaultyRam(baseline_design("plain", Layout.of(WordFormat(3))), depth=4)
    fault_map = FaultMap(depth=4, width=3, cells=[[1, 1, 1], [3, 0, 0], [3, 2, 0]])
    (tmp_path / "memrecode_fault_map.hex").write_text(map_image(fault_map, lanes=1))
    (tmp_path / "all.v").write_text(verilog(memory, "memory") + BENCH.replace("LOADER", loader))
    subprocess.run(["iverilog", "-g2005", "-o", "bench", "all.v"], cwd=tmp_path, check=True)
    shown = subprocess.check_output(["vvp", "bench"], cwd=tmp_path, text=True, timeout=60)
    assert re.findall(r"word (\w+)", shown) == ["5", "7", "5", "0"]
