"""No command loses an input, whatever its output is called and however it is ended."""

import errno
import json
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from memrecode import InputError, Layout, ToolError, WordFormat, baseline_design, save_design
from memrecode.model.support.files import replacing, write_files
from memrecode.model.support.guard import guarded
from memrecode.rtl.tools.programs import run_program, workspace

JOB = "x.npy --bits 3 --eps 0.01"
RUN = f"run {JOB} --no-synthesis -o out"
CLASHES = [
    # A command, one of its inputs, and one of its outputs.
    (f"run {JOB} --validate in.csv -o out", "in.csv", "out/validation.csv"),
    (f"run {JOB} --voltage-curve in.csv -o out", "in.csv", "out/voltage.csv"),
    ("run in.h -o out --name fft", "in.h", "out/recommended/fft_tables.h"),
    ("run in.hex -o out --name fft", "in.hex", "out/fft_encode.hex"),
    ("run in.hex -o out --name fft", "in.hex", "out/fft_ram.v"),
    ("compare x.npy --channel in.csv -o out", "in.csv", "out/schemes/plain.json"),
    ("compare in.csv -o out", "in.csv", "out/comparison.csv"),
    ("optimize x.npy --eps 0.1 -o out/o", "x.npy", "out/o"),
    ("optimize x.npy --fault-map in.csv -o out/o", "in.csv", "out/o"),
    ("evaluate d.json x.npy --eps 0.1,0.2 --plot out/o.png", "x.npy", "out/o.png"),
    ("inject x.npy --eps 0.1 --design d.json -o out/o.npy", "d.json", "out/o.npy"),
    ("image x.npy --design d.json -o out/o.hex", "d.json", "out/o.hex"),
    ("build d.json -o out", "d.json", "out/build.json"),
    ("faults --width 8 --ones in.hex -o out/o.csv", "in.hex", "out/o.png"),
    ("viterbi x.npy -o out/o.npy", "x.npy", "out/o.npy"),
    ("ber --eps 0.1 --mapping twos,d.json -o out", "d.json", "out/ber.json"),
    ("board run --virtual --fault-map in.csv -o out", "in.csv", "out/ber.csv"),
    ("board build icebreaker --design d.json -o out/o", "d.json", "out/o"),
    ("board memory d.json x.npy --virtual --eps 0.1 -o out/o.npy", "x.npy", "out/o.npy"),
]


@pytest.fixture(autouse=True)
def inputs(memrecode):
    np.save("x.npy", np.random.default_rng(0).integers(-4, 4, 200))
    save_design(baseline_design("gray", Layout.of(WordFormat(3))), "d.json")
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job has none.
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def unverified(monkeypatch):
    monkeypatch.setattr("memrecode.commands.delivery.prepare_simulator", Mock())
    monkeypatch.setattr("memrecode.commands.delivery.verify", verify := Mock(return_value={}))
    return verify


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(("command", "given", "output"), CLASHES)
def test_an_output_that_is_an_input_is_refused_first(memrecode, command, given, output, link):
    Path(given).touch()  # If it is empty, to read it first would give another error.
    Path(output).parent.mkdir(parents=True)
    link(Path(given).absolute(), output)
    before, finished = contents(), memrecode(*command.split())
    assert f"writing {output} would replace the input {given};" in finished.stderr
    assert (finished.status, finished.stdout, contents()) == (2, "", before)


def test_an_input_is_neither_replaced_unannounced_nor_removed_as_stale():
    before = contents()
    with guarded("x.npy"):
        with pytest.raises(ValueError, match="would replace the input"):
            write_files({Path("new"): "", Path("missing/../x.npy"): ""})
        write_files({}, [Path("x.npy"), Path("d.json")])
    assert contents() == {Path("x.npy"): before[Path("x.npy")]}


def test_a_design_that_is_built_where_it_lies_keeps_its_bytes(memrecode):
    Path("design.json").write_text(own := json.dumps(json.loads(Path("d.json").read_text())) + " ")
    assert memrecode("build", "design.json", "-o", ".").status == 0
    assert Path("design.json").read_text() == own


def test_a_kill_between_renames_is_noticed_until_the_run_is_repeated(
    memrecode, unverified, monkeypatch
):
    assert memrecode(*RUN.split()).status == 0
    replace = Path.replace

    def snapshot(path, target):
        if target.suffix == ".v" and target.parent.name == "out" and not Path("cut").exists():
            shutil.copytree("out", "cut")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", snapshot)
    memrecode(*RUN.split())
    for command in (
        "verify cut",
        "verify cut/recommended",
        "synth cut --block encode --target gates",
        "build cut/design.json -o cut",
        "image x.npy --design cut/schemes/plain.json -o x.hex",
    ):
        finished = memrecode(*command.split())
        assert finished.status == 2 and "was cut short" in finished.stderr
    assert memrecode(*RUN.split()[:-1], "cut").stderr == ""
    assert not list(Path().rglob("*.unfinished"))


class Dying:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)


def in_a_destructor():
    Dying()
    for _ in range(1000):
        time.sleep(0.01)
    Path("went on").touch()


def as_another_error():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    raise ToolError("the simulation broke off")


def in_a_threads_child():
    program = "import os, signal; signal.signal(2, signal.SIG_DFL); os.kill(os.getpid(), 2)"
    with ThreadPoolExecutor() as pool:
        pool.submit(run_program, [sys.executable, "-c", program], Path(), "it failed").result()


def terminated_while_writing():
    with replacing("half"):
        signal.raise_signal(signal.SIGTERM)


@pytest.mark.parametrize(
    ("stop", "status"),
    [
        (in_a_destructor, 130),
        (as_another_error, 130),
        (in_a_threads_child, 130),
        (terminated_while_writing, 143),
    ],
)
def test_an_interrupt_ends_a_command_wherever_it_lands(memrecode, monkeypatch, stop, status):
    monkeypatch.setattr("memrecode.commands.optimize.load_job", lambda *_, **__: stop())
    before, finished = contents(), memrecode("optimize", *JOB.split(), "--json")
    assert (finished.status, finished.json) == (status, {"error": "interrupted"})
    assert contents() == before


def test_an_interrupt_is_no_failed_verification(memrecode, unverified, monkeypatch):
    def swallow(study):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    unverified.side_effect = ToolError("the simulation broke off")
    monkeypatch.setattr("memrecode.commands.run.add_robustness", swallow)
    assert memrecode(*RUN.split()).status == 130
    assert [path.name for path in Path("out").iterdir()] == ["design.json"]


def test_a_full_disk_is_named_and_is_no_failed_design():
    full = os.strerror(errno.ENOSPC)
    with pytest.raises(OSError, match="memrecode-"), workspace():
        raise OSError(errno.ENOSPC, full)
    with pytest.raises(OSError, match=Path.cwd().name):
        run_program([sys.executable, "-c", f"exit({full!r})"], Path.cwd(), "it failed")


def test_an_input_with_the_name_of_a_mark_is_not_removed(tmp_path):
    (given := tmp_path / "a.hex.unfinished").write_text("01\n")
    with guarded(given), pytest.raises(InputError, match="would replace the input"):
        write_files({tmp_path / "a.hex": "02\n"})
    assert given.read_text() == "01\n"
