// Tests a faulty macro, and prints the log. With +image=FILE it loads that file instead, and reads it.
// It suits a design with 16 rows of 16 bits in 22 cells.
module bench;
  reg         clk = 0, rst = 1, test_start = 0, req_valid = 0;
  reg  [3:0]  req_addr = 0;
  wire        busy, rsp_valid, fail_valid, mem_en, mem_we;
  wire [3:0]  fail_addr, mem_addr;
  wire [15:0] rsp_data;
  wire [21:0] fail_expected, fail_read, mem_wdata, mem_wmask;
  reg  [21:0] mem_rdata, cells [0:15];
  reg  [8*256-1:0] image;

  memrecode_wrapper wrapper (
    .clk(clk), .rst(rst), .clear(1'b0), .busy(busy), .test_start(test_start),
    .fail_valid(fail_valid), .fail_addr(fail_addr),
    .fail_expected(fail_expected), .fail_read(fail_read),
    .req_valid(req_valid), .req_write(1'b0), .req_addr(req_addr), .req_data(16'b0), .req_mask(2'b0),
    .rsp_valid(rsp_valid), .rsp_data(rsp_data),
    .mem_en(mem_en), .mem_we(mem_we), .mem_addr(mem_addr),
    .mem_wdata(mem_wdata), .mem_wmask(mem_wmask), .mem_rdata(mem_rdata)
  );

  // The macro. Each odd row has one cell stuck at 0, and two stuck at 1.
  wire [21:0] stuck_at_0 = mem_addr[0] << mem_addr;
  wire [21:0] stuck_at_1 = {22{mem_addr[0]}} & (22'h42 << mem_addr);
  always @(posedge clk) if (mem_en) begin
    if (mem_we) cells[mem_addr] <= (cells[mem_addr] & ~mem_wmask) | (mem_wdata & mem_wmask);
    else mem_rdata <= (cells[mem_addr] & ~stuck_at_0) | stuck_at_1;
  end

  always #5 clk = ~clk;
  always @(posedge clk) if (!rst && fail_valid)
    $display("FAIL addr=0x%h expected=0x%h read=0x%h", fail_addr, fail_expected, fail_read);
  always @(posedge clk) if (!rst && rsp_valid) $display("%0d\n%0d", rsp_data[7:0], rsp_data[15:8]);

  initial begin
    @(negedge clk) rst = 0;
    if ($value$plusargs("image=%s", image)) begin
      $readmemh(image, cells);
      req_valid = 1;
      repeat (16) @(negedge clk) req_addr = req_addr + 1;
      req_valid = 0;
      @(negedge clk);
    end else begin
      test_start = 1;
      @(negedge clk) test_start = 0;
      while (busy) @(negedge clk);
    end
    $finish(0);
  end
endmodule
