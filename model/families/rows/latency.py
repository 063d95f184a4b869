"""The clocks that a row's reads take, with the registers that its memory asks for."""

from memrecode.model.memory.description import REGISTERS, Memory

BCH_STAGES = 2


def port_latency(memory: Memory) -> int:
    """The clocks from a read to its cells, as seen through the registers."""
    return memory.read_latency + REGISTERS.index(memory.registers)


def decoder_latency(memory: Memory, corrects: int) -> int:
    """Only the search for two wrong cells takes longer than a macro does."""
    return BCH_STAGES * (memory.registers == "both" and corrects == 2)
