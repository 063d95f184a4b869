"""Fault-injection experiments on FPGA boards."""
