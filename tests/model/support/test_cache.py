import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from memrecode import ToolError
from memrecode.model.support import cache
from memrecode.model.support.cache import cached_file, remembered, remembered_each


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path))
    return tmp_path


def test_a_result_is_made_once_for_each_kind_inputs_and_code(monkeypatch):
    make, large = count().__next__, np.zeros(5000)
    changed = np.where(np.arange(5000) == 2500, 1e-300, large)
    asked = [("a", large), ("a", large.copy()), ("a", changed), ("b", large), ("a", large)]
    assert [remembered(kind, inputs, make) for kind, inputs in asked] == [0, 0, 1, 2, 0]
    monkeypatch.setattr(cache, "code_fingerprint", lambda: "edited")
    assert remembered("a", large, make) == 3


def test_a_failure_is_not_remembered():
    with pytest.raises(ZeroDivisionError):
        remembered("a", 1, lambda: 1 / 0)
    assert remembered("a", 1, lambda: "sound") == "sound"


@pytest.mark.parametrize("damage", [b"", b"\x80\x04\x95 cut", b"cno_such_module\nname\n."])
def test_a_damaged_entry_is_made_again(damage):
    remembered("a", 1, lambda: "first")
    (entry,) = cache._RESULTS.glob("a/*/*.pickle")
    entry.write_bytes(damage)
    assert remembered("a", 1, lambda: "second") == "second"
    assert remembered("a", 1, lambda: "third") == "second"


def test_two_threads_that_want_one_result_share_it():
    together, make = threading.Barrier(2), count().__next__

    def ask(_):
        together.wait()
        return remembered("a", 1, make)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(ask, range(2))) == [0, 0]


def test_only_the_new_inputs_of_a_batch_are_made_and_each_once(own_cache):
    asked = []

    def make(new):
        asked.append(new)
        return [text.upper() for text in new]

    for batch in "aba", "bcd", "da":
        assert remembered_each("kind", batch, make) == list(batch.upper())
    assert asked == [["a", "b"], ["c", "d"]]


def test_the_entry_that_was_used_longest_ago_goes_first(monkeypatch):
    monkeypatch.setattr(cache, "_BYTES_KEPT", 2 * cache._LEAST_ENTRY_BYTES)
    make = count().__next__
    assert [remembered("a", key, make) for key in "xy"] == [0, 1]
    for entry in cache._RESULTS.glob("a/*"):
        os.utime(entry, (0, 0))
    assert [remembered("a", key, make) for key in "xzxy"] == [0, 2, 0, 3]


def test_eviction_spares_what_may_be_in_use_and_what_is_not_ours(own_cache, monkeypatch):
    monkeypatch.setattr(cache, "_LEAST_ENTRY_BYTES", 0)
    monkeypatch.setattr(cache, "_BYTES_KEPT", 50_000)

    def program(key):
        return cached_file("programs", key, "program", lambda path: path.write_bytes(bytes(60_000)))

    used, unused = program("used"), program("unused")
    theirs, earlier_release = own_cache / "programs" / "notes", own_cache / "programs" / ("0" * 32)
    for path in used.parent, unused.parent, theirs, earlier_release:
        path.touch()
        os.utime(path, (0, 0))
    assert program("used") == used
    new = program("new")
    assert set(theirs.parent.iterdir()) == {used.parent, new.parent, theirs}
    assert used.exists()


def test_half_a_file_is_not_kept(own_cache):
    with pytest.raises(ZeroDivisionError):
        cached_file("a", 1, "file", lambda path: path.write_text("half") / 0)
    assert not list(own_cache.glob("a/*/*"))
    assert cached_file("a", 1, "file", lambda path: path.write_text("all")).read_text() == "all"


def test_a_cache_that_cannot_be_written_names_the_way_out(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "file"))
    with pytest.raises(ToolError, match="set MEMRECODE_CACHE"):
        cached_file("simulators", 1, "program", print)


def test_a_cache_that_cannot_be_written_costs_no_result(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr(cache, "_RESULTS", "results")
    make = count().__next__
    assert [remembered("a", 1, make) for _ in range(2)] == [0, 1]


def test_a_cache_that_is_spoiled_in_mid_run_costs_no_result(monkeypatch):
    folder = cache._RESULTS / "a"

    def make():
        shutil.rmtree(folder)
        folder.touch()
        return "made"

    assert remembered("a", 1, make) == "made"


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_text("progrem"),
        lambda path: path.chmod(0o644),
        lambda path: path.with_name("beside").unlink(),
        lambda path: path.with_name("seal").write_bytes(b"\xff"),
    ],
)
def test_a_damaged_entry_is_made_again_once(own_cache, damage):
    made = []

    def make(path):
        made.append(path)
        path.write_text("program")
        path.chmod(0o755)
        path.with_name("beside").touch()

    damage(cached_file("a", 1, "file", make))
    texts = [cached_file("a", 1, "file", make).read_text() for _ in range(2)]
    assert (texts, len(made)) == (["program"] * 2, 2)


def test_a_damaged_result_that_still_unpickles_is_not_believed():
    remembered("a", 1, lambda: "right")
    (path,) = cache._RESULTS.glob("a/*/*.pickle")
    path.write_bytes(path.read_bytes().replace(b"right", b"wrong"))
    assert remembered("a", 1, lambda: "right") == "right"
