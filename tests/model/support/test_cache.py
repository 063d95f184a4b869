import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from memrecode import ToolError
from memrecode.model.support import cache
from memrecode.model.support.cache import cache_folder, remembered


def test_a_result_is_made_once_for_each_kind_inputs_and_code(monkeypatch):
    make, large = count().__next__, np.zeros(5000)
    changed = np.where(np.arange(5000) == 2500, 1e-300, large)
    asked = [("a", large), ("a", large.copy()), ("a", changed), ("b", large), ("a", large)]
    assert [remembered(kind, inputs, make) for kind, inputs in asked] == [0, 0, 1, 2, 0]
    monkeypatch.setattr(cache, "_code_digest", lambda: b"edited")
    assert remembered("a", large, make) == 3


def test_a_failure_is_not_remembered():
    with pytest.raises(ZeroDivisionError):
        remembered("a", 1, lambda: 1 / 0)
    assert remembered("a", 1, lambda: "sound") == "sound"


@pytest.mark.parametrize("damage", [b"", b"\x80\x04\x95 cut", b"cno_such_module\nname\n."])
def test_a_damaged_entry_is_made_again(damage):
    remembered("a", 1, lambda: "first")
    (entry,) = cache._results_folder("a").iterdir()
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


def test_the_entry_that_was_used_longest_ago_goes_first(monkeypatch):
    monkeypatch.setattr(cache, "_ENTRIES_KEPT", 2)
    make = count().__next__
    assert [remembered("a", key, make) for key in "xy"] == [0, 1]
    for entry in cache._results_folder("a").iterdir():
        os.utime(entry, (0, 0))
    assert [remembered("a", key, make) for key in "xzxy"] == [0, 2, 0, 3]


def test_a_cache_that_cannot_be_written_names_the_way_out(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "file"))
    with pytest.raises(ToolError, match="set MEMRECODE_CACHE"):
        cache_folder("simulators")


def test_a_cache_that_cannot_be_written_costs_no_result(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr(cache, "_results_folder", cache_folder)
    make = count().__next__
    assert [remembered("a", 1, make) for _ in range(2)] == [0, 1]


def test_a_cache_that_is_spoiled_in_mid_run_costs_no_result(monkeypatch):
    folder = cache._results_folder("a")

    def make():
        shutil.rmtree(folder)
        folder.touch()
        return "made"

    assert remembered("a", 1, make) == "made"


def test_what_cannot_be_dropped_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ENTRIES_KEPT", 1)
    (tmp_path / "folder").mkdir()
    for age, name in enumerate(("folder", "old", "new")):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (age, age))
    cache.drop_least_used(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder", "new"]


def test_the_code_includes_verilog_sources_and_versions_but_no_editors_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    digest, source = cache._code_digest.__wrapped__, tmp_path / "rtl" / "ram.v"
    source.parent.mkdir()
    source.write_text("module a; endmodule")
    seen = [digest()]
    source.with_name(".#build.py").symlink_to("nowhere")
    assert digest() == seen[0]
    source.write_text("module b; endmodule")
    seen.append(digest())
    installed = cache.version
    monkeypatch.setattr(cache, "version", lambda of: "99" if of == "memrecode" else installed(of))
    assert len({*seen, digest()}) == 3
