// A RAM whose rows start at zero, with one write port and READS read ports. A read of the row
// that is being written returns the old contents. If ANY_ON_COLLISION is 1, the design ignores
// such a read, so synthesis need not build a bypass for it.
module $module_name #(
  parameter integer WIDTH = 1,
  parameter integer ROWS = 2,
  parameter integer ADDRESS_BITS = 1,
  parameter integer READS = 1,
  /* verilator lint_off UNUSEDPARAM */
  parameter integer ANY_ON_COLLISION = 0
  /* verilator lint_on UNUSEDPARAM */
) (
  input wire clk,
  input wire wr_en,
  input wire [ADDRESS_BITS-1:0] wr_addr,
  input wire [WIDTH-1:0] wr_data,
  input wire [READS-1:0] rd_en,
  input wire [READS*ADDRESS_BITS-1:0] rd_addr,
  output wire [READS*WIDTH-1:0] rd_data
);
  // A test bench may read and write the array through VPI.
  (* no_rw_check = ANY_ON_COLLISION *)
  reg [WIDTH-1:0] contents [ROWS-1:0] /* verilator public_flat_rw */;

  always @(posedge clk)
    if (wr_en) contents[wr_addr] <= wr_data;

  genvar port;
  generate
    for (port = 0; port < READS; port = port + 1) begin : read
      reg [WIDTH-1:0] held;
      always @(posedge clk)
        if (rd_en[port]) held <= contents[rd_addr[port*ADDRESS_BITS +: ADDRESS_BITS]];
      assign rd_data[port*WIDTH +: WIDTH] = held;
    end
  endgenerate

`ifndef $no_clearing
  // The loops are short, because Quartus refuses 5,000 turns and Yosys takes the square of a
  // loop's turns in time.
  localparam integer TURNS = ROWS > 256 * 512 ? (ROWS + 511) / 512 : 256;
  genvar first;
  generate
    for (first = 0; first < ROWS; first = first + TURNS) begin : clear
      integer row;
      initial
        for (row = first; row < first + TURNS && row < ROWS; row = row + 1)
          contents[row] = 0;
    end
  endgenerate
`endif
endmodule
