"""Fault-injection experiments on FPGA boards."""

from boards.board import Board

__all__ = ["Board"]
