"""One cocotb bench per exported block, under the block's name."""
