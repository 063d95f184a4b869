"""Running outside tools, and writing components as Verilog."""
