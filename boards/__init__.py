"""Fault-injection experiments on FPGA boards."""

from memrecode import _with_namesakes
from memrecode.boards.board import Board

__path__ = _with_namesakes(__name__, __path__)

__all__ = ["Board"]
