"""What differs on macOS and Windows and with real USB bridges, imitated here."""

import errno
import os
import subprocess
import sys
import termios

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from memrecode.boards.host.connection import open_port
from memrecode.model.support.errors import InputError, ToolError

# pyserial picks its back end by the system, so it is imported before the modules go.
LIKE_WINDOWS = """
import os, sys
import click, serial, serial.tools.list_ports
sys.modules.update(dict.fromkeys(["termios", "tty", "pty", "fcntl", "resource"]))
del os.openpty
import boards
from memrecode.main import main
try:
    main(["board", "--help"])
finally:
    main(["board", "run", "--virtual"])
"""


def test_only_the_virtual_board_needs_a_pseudo_terminal():
    ran = subprocess.run([sys.executable, "-c", LIKE_WINDOWS], capture_output=True, text=True)
    assert "Commands:" in ran.stdout and ran.returncode == 1
    assert ran.stderr.startswith("error: the virtual board needs a pseudo-terminal")


@pytest.mark.parametrize(
    ("cause", "kind", "message"),
    [
        (PermissionError(13, "Access is denied."), ToolError, "COM3 is busy"),
        (FileNotFoundError(2, "No such file."), InputError, "there is no port COM3"),
    ],
)
def test_a_port_that_windows_cannot_open(monkeypatch, cause, kind, message):
    def fail(port):
        raise serial.SerialException(f"could not open port 'COM3': {cause!r}")

    monkeypatch.setattr(serial.Serial, "open", fail)
    with pytest.raises(kind, match=message):
        open_port("COM3")


def test_the_virtual_board_takes_a_rate_that_macos_allows(board, parameters, monkeypatch):
    """There, termios names no rate above 230,400, and a pseudo-terminal takes no unnamed one."""

    def refuse(port, baud):
        raise OSError(errno.ENOTTY, os.strerror(errno.ENOTTY))

    for name in dir(termios):
        if name[0] == "B" and name[1:].isdigit() and int(name[1:]) > 230_400:
            monkeypatch.delattr(termios, name)
    monkeypatch.setattr(serial.Serial, "BAUDRATE_CONSTANTS", {})
    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", refuse)
    with pytest.raises(InputError, match="cannot run at 1,000,000 baud"):
        open_port(board.port)
    with board.driver() as driver:
        assert driver.parameters == parameters


def test_a_port_refuses_what_its_usb_bridge_cannot_make(board, monkeypatch, tmp_path):
    listed = ListPortInfo(board.port, skip_link_detection=True)
    listed.vid, listed.pid = 0x0403, 0x6015
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [listed])
    (link := tmp_path / "by-id").symlink_to(board.port)
    for name in board.port, str(link):
        with pytest.raises(InputError, match=r"FT231X, cannot make 2,500,000 baud.*: 3000000, "):
            open_port(name, 2_500_000)
    listed.pid = 0x6010
    with open_port(board.port, 2_500_000) as port:
        assert port.baudrate == 2_500_000
