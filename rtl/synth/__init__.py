"""Area and speed of Verilog, through Yosys and nextpnr."""
