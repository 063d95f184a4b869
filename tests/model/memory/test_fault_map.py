import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode.model.files.chips.map_file import load_fault_map, save_fault_map
from memrecode.model.memory.clustering import find_clustering
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.support.errors import InputError

HEADER = "address,bit,stuck\n"


@st.composite
def fault_maps(draw):
    depth, width = draw(st.integers(1, 1 << 32) | st.integers(1, 3)), draw(st.integers(1, 1024))
    measured = draw(st.sampled_from([(0,), (1,), (0, 1)]))
    cell = st.tuples(st.integers(0, depth - 1), st.integers(0, width - 1))
    faults = draw(st.dictionaries(cell, st.sampled_from(measured), max_size=6))
    cells = [[*cell, stuck] for cell, stuck in faults.items()]
    return FaultMap(depth=depth, width=width, cells=cells, measured=measured)


def stuck_at_zero(is_faulty):
    cells = np.pad(np.argwhere(is_faulty), ((0, 0), (0, 1)))
    return FaultMap(depth=len(is_faulty), width=is_faulty.shape[1], cells=cells)


@given(fault_maps())
def test_a_map_survives_its_file(tmp_path_factory, saved):
    save_fault_map(saved, path := tmp_path_factory.getbasetemp() / "saved.csv")
    loaded = load_fault_map(path, depth=5, width=5)
    assert (loaded.depth, loaded.width, loaded.measured) == (
        saved.depth,
        saved.width,
        saved.measured,
    )
    assert np.array_equal(loaded.cells, saved.cells)


@pytest.mark.parametrize(
    ("content", "size"),
    [
        (
            b"# memrecode fault map: version=1 depth=32 width=4 measured=both faults=1\n"
            b"address,bit,stuck\n16,3,1\n",
            {},
        ),
        ('"# depth=32 width=4";;\r\nStuck;Address;Bit\r\n1,0;16;3\r\n'.encode("utf-16"), {}),
        (b"# depth = 32, width = 4\n0x10, 3, 1\n", {}),
        (
            b"# memrecode fault map: version=1 depth=32 width=4 volts=0.6\n"
            b"# tester version=2.1, pulse width=5\naddress,bit,stuck\n16,3,1\n",
            {},
        ),
        (b"address,bit,stuck,note\n16,3,1,pulse width=5\n", {"depth": 32, "width": 4}),
        (b"chip 7\naddress,bit,stuck,note\n16,3,1,seen twice\n", {"depth": 32, "width": 4}),
    ],
)
def test_ways_to_save_the_same_map(tmp_path, content, size):
    (path := tmp_path / "map.csv").write_bytes(content)
    loaded = load_fault_map(path, **size)
    assert (loaded.depth, loaded.width, loaded.cells.tolist()) == (32, 4, [[16, 3, 1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}1,1,1\n", "does not state the memory's size"),
        (f"# version=2 depth=8 width=4\n{HEADER}", "version 2"),
        (f"# depth=8 width=4\n# pulse width=5\n{HEADER}", "both width='4' and '5'"),
        (f"# depth=8k width=4\n{HEADER}", "depth='8k'"),
        (f"# depth=1,024 width=4\n{HEADER}", "depth='1,024'"),
        (f"# depth=8 width=4 faults=2\n{HEADER}1,1,1\n", "cut short"),
        ("# depth=8 width=4\n", "holds no numbers"),
        (f"# depth=8 width=4\n{HEADER}a,b,c\n", "line 3: bit cannot be 'b'"),
        (f"# depth=8 width=4\n{HEADER}1,1,1\n1.5,1,1\n", "line 4: address cannot be 1.5"),
        (f"# depth=8 width=4\n{HEADER}8,1,1\n", "address must be .* 0 to 7"),
        (f"# depth=8 width=4\n{HEADER}1,1,2\n", "stuck value must be"),
        (f"# depth=8 width=4\n{HEADER}1,1,1\n1,1,0\n", "both 0 and 1"),
        (f"# depth=8 width=4 measured=stuck0\n{HEADER}1,1,1\n", "not measured"),
        ("# depth=8 width=4\nrow,column,value\n1,1,1\n", "three columns address,bit,stuck"),
    ],
)
def test_a_bad_map(tmp_path, content, message):
    (path := tmp_path / "map.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        load_fault_map(path)


@pytest.mark.parametrize(
    "cells", [[[1, 2], [0, 3], [1, 1]], [[1.5, 0, 0]], [[1, 0, 0], [2]], [1, 0, 0], [["1", 0, 0]]]
)
def test_cells_must_be_rows_of_whole_numbers(cells):
    with pytest.raises(InputError, match="rows of three whole numbers"):
        FaultMap(depth=8, width=4, cells=cells)


@given(fault_maps(), st.integers(1, 70))
def test_no_column_or_polarity_looks_perfect(fault_map, cells):
    assert (fault_map.estimates(cells).rates(cells)[:2] > 0).all()


def test_one_fault_says_little_about_its_column():
    rates = FaultMap(depth=1024, width=8, cells=[[5, 2, 0]]).estimates()
    assert rates.stuck0[2] == pytest.approx(3 * rates.stuck0[0])
    assert 1 < 8192 * np.mean(rates.stuck0) < 1.5


def test_many_faults_give_their_own_rates():
    truth = np.array([0.01, 0.1, 0.3])
    is_faulty = np.arange(10_000)[:, None] < 10_000 * truth
    assert stuck_at_zero(is_faulty).estimates().stuck0 == pytest.approx(truth, rel=0.01)


def test_an_unmeasured_polarity_is_taken_to_be_like_the_other():
    cells = [[address, 1, 1] for address in range(10)]
    rates = FaultMap(depth=100, width=2, cells=cells, measured=(1,)).estimates()
    assert rates.stuck0 == rates.stuck1


def test_chance_is_seldom_called_clustering():
    random = np.random.default_rng(3)
    found = [find_clustering(stuck_at_zero(random.random((1000, 8)) < 0.02)) for _ in range(40)]
    findings = [finding for each in found for finding in vars(each).values()]
    assert sum(finding.is_clustered for finding in findings) <= 4
    assert np.mean([each.words.observed - each.words.by_chance for each in found]) == (
        pytest.approx(0, abs=1.5)
    )


@pytest.mark.parametrize(
    ("kind", "place"),
    [
        ("columns", np.s_[::64, 3]),
        ("blocks", (np.arange(64), np.arange(64) % 8)),
        ("words", np.s_[::512]),
    ],
)
def test_each_kind_of_clustering_is_found(kind, place):
    is_faulty = np.zeros((4096, 8), bool)
    is_faulty[place] = True
    found = find_clustering(stuck_at_zero(is_faulty))
    assert getattr(found, kind).is_clustered
    assert found.words.is_clustered == (kind == "words")
    assert found.columns.is_clustered == (kind == "columns")


def test_numpys_narrow_numbers_do_not_overflow():
    def rates(depth, width):
        return FaultMap(depth=depth, width=width, cells=[[1, 1, 0]]).estimates()

    assert rates(np.int32(1 << 30), np.uint8(8)) == rates(1 << 30, 8)


def test_a_dead_column_says_nothing_of_the_columns_beyond_the_map():
    chip = FaultMap(depth=512, width=32, cells=[[row, 23, 1] for row in range(512)])
    stuck1 = chip.estimates(39).stuck1
    assert stuck1[23] > 0.9 and stuck1[32:] == pytest.approx([0.5 / (512 * 31 + 1)] * 7)
