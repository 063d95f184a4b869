// The cells of a macro, which give nothing that its data sheet might not promise. Data is undefined
// but in the clock when a read is due, and on the second port for a row that is being written. No
// access works before a clock without one, or while a pin is tied wrongly.
module memrecode_macro_cells #(
  parameter ROWS = 2, BITS = 1, ADDRESS_BITS = 1, GRAIN = 1, LATENCY = 1, FALLING = 0
) (
  input clk, is_tied, en, we, re, rd_en, is_idle,
  input [ADDRESS_BITS-1:0] addr, rd_addr,
  input [BITS-1:0] wdata,
  input [BITS/GRAIN-1:0] wmask,
  output reg [BITS-1:0] rdata, rd_data
);
`ifdef VERILATOR
  localparam [BITS-1:0] UNDEFINED = {BITS{1'b1}};  // It has no X.
`else
  localparam [BITS-1:0] UNDEFINED = {BITS{1'bx}};
`endif
  reg [BITS-1:0] rows [0:ROWS-1];
  reg [BITS*LATENCY-1:0] reads, rd_reads;
  reg is_awake = 0;
  wire works = is_awake && is_tied;
  wire writes = works && en && we;
  wire collides = writes && addr == rd_addr;
  wire [BITS-1:0] mask;

  genvar place;
  for (place = 0; place < BITS; place = place + 1) assign mask[place] = wmask[place/GRAIN];

  always @(posedge clk) begin
    if (is_idle) is_awake <= 1;
    if (writes) rows[addr] <= (rows[addr] & ~mask) | (wdata & mask);
    reads <= {reads, works && en && re && !we ? rows[addr] : UNDEFINED};
    rd_reads <= {rd_reads, works && rd_en && !collides ? rows[rd_addr] : UNDEFINED};
  end

  // The clock is taken through a register, so that logic on the same edge still sees the data.
  reg rose = 0, fell = 0;
  always @(posedge clk) rose <= !fell;
  always @(negedge clk) fell <= rose;
  always @* begin
    rdata = FALLING && rose != fell ? UNDEFINED : reads[BITS*LATENCY-1 -: BITS];
    rd_data = FALLING && rose != fell ? UNDEFINED : rd_reads[BITS*LATENCY-1 -: BITS];
  end
endmodule
