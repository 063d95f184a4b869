"""The serial link under abuse. Every port here is a pseudo-terminal that the test made."""

import os
import random
import threading
from dataclasses import replace

import pytest

from memrecode.boards.gateware import system
from memrecode.boards.host import driver as driver_module
from memrecode.boards.host.connection import Connection, open_port
from memrecode.boards.host.driver import Driver
from memrecode.boards.link import protocol
from memrecode.boards.link.baud import MIN_CLOCKS_PER_BIT
from memrecode.boards.link.protocol import WRITE_COUNT, ReplyParser, Request
from memrecode.boards.link.registers import MAGIC, STATUS, Register
from memrecode.model.support.errors import InputError, ToolError
from memrecode.model.tester import reference
from memrecode.sim.virtual.board import VirtualBoard


class NoisyLine:
    """A port that drops, damages and invents bytes, in both directions."""

    def __init__(self, port, rate):
        vars(self).update(_port=port, _rate=rate, _rng=random.Random(1))

    def __getattr__(self, name):
        return getattr(self._port, name)

    def __setattr__(self, name, value):
        setattr(self._port, name, value)

    def write(self, data):
        return self._port.write(self._damaged(data))

    def read(self, size):
        return self._damaged(self._port.read(size))

    def _damaged(self, data):
        rng, out = self._rng, []
        for byte in data:
            mishaps = [], [byte ^ 1 << rng.randrange(8)], [byte, rng.randrange(256)]
            out += rng.choice(mishaps) if rng.random() < self._rate else [byte]
        return bytes(out)


@pytest.fixture
def terminal():
    """The two ends of a pseudo-terminal with no board behind it."""
    master, slave = os.openpty()
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


def replies_to(port, packets, count):
    port.timeout = 20
    port.write(packets)
    return list(ReplyParser().feed(port.read(count * protocol.REPLY_BYTES)))


def read_magic(tag):
    return bytes(Request(tag=tag, write=False, address=Register.DESCRIPTION))


@pytest.mark.parametrize("error", [-0.03, -0.02, 0.02, 0.03])
def test_a_gapless_burst_at_the_wrong_baud_rate(program, error):
    """The board's own divider may add 1% to the host's 2%."""
    with VirtualBoard(program, MIN_CLOCKS_PER_BIT / (1 + error)) as board:
        with open_port(board.port) as port:
            replies = replies_to(port, b"".join(map(read_magic, range(400))), 400)
    assert [(reply.tag, reply.data) for reply in replies] == [(tag, MAGIC) for tag in range(400)]


def test_a_baud_rate_that_is_far_off_does_fail(program):
    with VirtualBoard(program, MIN_CLOCKS_PER_BIT * 1.1) as board:
        with pytest.raises(ToolError, match=r"silent|baud"):
            Driver(Connection(open_port(board.port), timeout=0.05, attempts=2))


def test_ten_thousand_requests_in_a_row(driver):
    link = driver.connection
    link.write([(Register.STAGE, value) for value in range(5000)])
    assert link.read([Register.DESCRIPTION, WRITE_COUNT] * 2500) == [MAGIC, 5000 % 2048] * 2500
    assert link.retries == 0


def test_a_repeated_write_is_applied_once(board):
    first, second, early = (
        bytes(Request(tag=tag, write=True, address=Register.STAGE)) for tag in (0, 1, 5)
    )
    with open_port(board.port) as port:
        replies = replies_to(port, first + first + early + second + first + second, 6)
    assert [reply.data for reply in replies] == [1, 1, 1, 2, 2, 2]


def test_no_single_damaged_bit_gets_a_write_through(board):
    packet = int.from_bytes(bytes(Request(tag=0, write=True, address=Register.STAGE, data=0x1234)))
    size = protocol.REQUEST_BYTES
    damaged = b"".join((packet ^ 1 << bit).to_bytes(size) for bit in range(8 * size))
    ask = bytes(Request(tag=9, write=False, address=WRITE_COUNT))
    with open_port(board.port) as port:
        assert replies_to(port, damaged + ask, 1) == [protocol.Reply(tag=9, write=False, data=0)]


def test_a_run_over_a_noisy_line_counts_the_same(board, make_run):
    """Tables and seeds are shifted in, so a write that was lost or doubled would show."""
    link = Connection(NoisyLine(open_port(board.port), 0.004), timeout=0.05, attempts=200)
    with Driver(link) as driver:
        run = make_run()
        assert driver.run(run) == reference.count(driver.parameters, run)
    assert link.retries > 5


@pytest.mark.parametrize("sent_bytes", [1, 5, 8])
def test_a_host_that_restarts_in_mid_command(board, make_run, sent_bytes):
    with board.driver() as driver:
        driver.run(make_run(experiment="rep", snr_db=9.0))
        driver.connection.write([(Register.ENCODE, 1), (Register.STAGE, 9), (Register.START, 0)])
    with open_port(board.port) as port:
        port.write(b"".join(map(read_magic, range(20))) + read_magic(0)[:sent_bytes])
    with board.driver() as driver:
        assert STATUS.from_bits(driver.connection.read([Register.STATUS])[0]).busy
        run = make_run()
        assert driver.run(run) == reference.count(driver.parameters, run)


def test_a_board_that_restarts_is_noticed(board, program, make_run):
    with board.driver() as driver, VirtualBoard(program) as fresh:
        run = make_run()
        counts = driver.run(run)
        driver.connection._port.port = fresh.port
        with pytest.raises(ToolError, match="was restarted"):
            driver.run(run)
        assert driver.run(run) == counts


def test_a_tester_that_hangs(driver, make_run, monkeypatch):
    """In direct mode the memory answers only the host, so a run never ends."""
    set_up = driver._set_up
    monkeypatch.setattr(driver, "_set_up", lambda setup, **mode: set_up(setup, direct=True))
    monkeypatch.setattr("memrecode.boards.host.registers._MAX_REPEATS", 5)
    with pytest.raises(ToolError, match="hangs"):
        driver.run(make_run(frames=1000))


def test_an_unplugged_board(board, make_run):
    with board.driver() as driver:
        unplug = threading.Timer(0.3, board.close)
        unplug.start()
        with pytest.raises(ToolError, match="was unplugged"):
            driver.run(make_run(frames=10**7))
        unplug.join()


def test_ports_that_cannot_be_opened(tmp_path, terminal):
    with pytest.raises(InputError, match="there is no port"):
        open_port(str(tmp_path / "ttyUSB0"))
    (tmp_path / "file").write_text("text")
    with pytest.raises(InputError, match="not a serial port"):
        open_port(str(tmp_path / "file"))
    with open_port(terminal[1]), pytest.raises(ToolError, match="is busy"):
        open_port(terminal[1])


def test_a_silent_board(terminal):
    with pytest.raises(ToolError, match="is silent at 1,000,000 baud"):
        Driver(Connection(open_port(terminal[1]), timeout=0.02))


def test_a_board_that_says_something_else(terminal):
    master, name = terminal
    link = Connection(open_port(name), timeout=0.02)
    os.write(master, b"Hello from blinky\r\n" * 20)
    with pytest.raises(ToolError, match="wrong bitstream or baud rate"):
        Driver(link)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("MAGIC", 1, "not a memrecode tester"),
        ("VERSION", 2, "speaks protocol 1, and this memrecode speaks 2"),
        ("identity", lambda parameters: 1, "not what this version of memrecode builds"),
    ],
)
def test_the_wrong_bitstream(board, monkeypatch, name, value, message):
    monkeypatch.setattr(driver_module, name, value)
    with pytest.raises(ToolError, match=f"wrong bitstream.*{message}"):
        board.driver()
    open_port(board.port).close()


def test_the_identity_covers_the_logic_and_the_protocol(parameters, monkeypatch):
    usual = system.identity(parameters)
    assert usual != system.identity(replace(parameters, compact=True))
    monkeypatch.setattr(system, "VERSION", 2)
    assert usual != system.identity.__wrapped__(parameters)
