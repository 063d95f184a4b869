import pytest

from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.families.tables.design import Design
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.tester.config import MemorySetup, ReceiverParameters, Run
from memrecode.sim.virtual.board import VirtualBoard


@pytest.fixture(scope="session")
def parameters():
    """The ULX3S's tester around a decoder that compiles quickly."""
    return ReceiverParameters(code=ConvolutionalCode.from_octal("7,5"), acs=4)


@pytest.fixture(scope="session")
def program(parameters):
    with VirtualBoard.of(parameters) as board:
        return board.program


@pytest.fixture
def board(program):
    with VirtualBoard(program) as board:
        yield board


@pytest.fixture
def driver(board):
    with board.driver() as driver:
        yield driver


@pytest.fixture(scope="session")
def design(parameters):
    """Tables that are neither the identity nor each other's inverse."""
    layout = parameters.buffer.design.layout
    return Design(layout=layout, encode=[5, 4, 2, 0, 0, 7, 3, 1], decode=[3, 7, 2, 6, 1, 0, 0, 5])


@pytest.fixture(scope="session")
def make_run(design):
    def make(faults=None, fault_map=None, snr_db=3.0, delta=0.6, **options):
        faults = faults or CellFaults.stuck_at(0.1)
        memory = MemorySetup(design=design, faults=faults, fault_map=fault_map, seed=0xC0FFEE42)
        channel = LlrChannel(snr_db, Quantizer(bits=3, delta=delta))
        return Run(memory=memory, channel=channel, **{"frames": 12, "seed": 7} | options)

    return make
