// A model of a single-port SRAM with the ports of an OpenRAM macro, and two stuck cells.
// The chip select csb0 and the write enable web0 are active low, and wmask0 has a bit for each byte.
// Inputs are taken on the rising edge. Data leaves on the falling edge, and is X after the next rise.
module macro #(parameter CELLS = 8, ADDRESS_BITS = 10) (
  input                     clk0,
  input                     csb0,
  input                     web0,
  input  [(CELLS+7)/8-1:0]  wmask0,
  input  [ADDRESS_BITS-1:0] addr0,
  input  [CELLS-1:0]        din0,
  output reg [CELLS-1:0]    dout0
);
  reg [CELLS-1:0] rows [0:(1 << ADDRESS_BITS) - 1];
  reg [CELLS-1:0] found;
  wire [CELLS-1:0] stuck_at_0 = addr0 == 1 ? 'h80 : 0;
  wire [CELLS-1:0] stuck_at_1 = addr0 == 2 ? 'h40 : 0;
  integer place;

  always @(posedge clk0) begin
    for (place = 0; place < CELLS; place = place + 1)
      if (!csb0 && !web0 && wmask0[place/8]) rows[addr0][place] <= din0[place];
    found <= !csb0 && web0 ? (rows[addr0] & ~stuck_at_0) | stuck_at_1 : {CELLS{1'bx}};
  end

  always @(clk0) dout0 <= clk0 ? {CELLS{1'bx}} : found;
endmodule
