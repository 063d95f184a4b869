import os
import subprocess
import sys


def test_a_locale_without_greek_letters_gets_help_too():
    shown = subprocess.run(
        [sys.executable, "-P", "-m", "memrecode", "optimize", "--help"],
        env=os.environ | {"PYTHONIOENCODING": "latin-1"},
        capture_output=True,
    )
    assert (shown.returncode, shown.stderr) == (0, b"")
    assert b"quantizer's scale ?" in shown.stdout


def test_a_name_in_an_error_cannot_steer_the_terminal(memrecode):
    finished = memrecode("build", "a\x1b]0;title\x07\r.json", "--json")
    assert finished.stderr.startswith("error: cannot read a?]0;title??.json")
    assert "\x1b" in finished.json["error"]


def test_running_out_of_memory_is_one_line(memrecode, monkeypatch):
    monkeypatch.setattr("memrecode.commands.build.paper_design", lambda: bytearray(1 << 60))
    finished = memrecode("build")
    assert finished.status == 1
    assert finished.stderr.startswith("error: out of memory")
