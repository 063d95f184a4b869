"""cocotb benches. Each exported block has one under its name."""
