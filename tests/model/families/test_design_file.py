import json
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memrecode import (
    InputError,
    Layout,
    LlrChannel,
    Quantizer,
    Score,
    WordFormat,
    baseline_design,
    load_design,
    save_design,
)
from memrecode.model.families.catalog import scheme_kinds
from memrecode.model.families.design_file import design_text
from memrecode.model.families.range_check.scheme import RangeCheck

DESIGN = replace(
    baseline_design(
        "gray",
        Layout.of(WordFormat(3)),
        llr=LlrChannel(5.0, Quantizer(delta=0.6, fraction_bits=1)),
        paper_readback=True,
    ),
    cost=Score(name="mse", value=0.1 + 0.2, lower_bound=0.25),
    baselines={"plain": 1 / 3},
    origin={"source": {"file": 'a "δ"\n.csv'}, "seed": 2**63},
)
RECORD = json.loads(design_text(DESIGN))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("design") / "design.json"


def test_a_design_survives_its_file(path):
    save_design(DESIGN, path)
    assert load_design(path) == DESIGN


def test_every_kind_survives_its_file(path, scheme):
    save_design(scheme, path)
    assert load_design(path) == scheme


def test_a_range_check_does_not_hide_inconsistent_tables(path):
    word = WordFormat(8, "float8_e4m3")
    plain = baseline_design("plain", Layout.of(word))
    broken = RangeCheck(word=word, limit=0x5F, inner=replace(plain, decode=plain.decode[::-1]))
    path.write_text(design_text(broken))
    for refused in (lambda: load_design(path), lambda: save_design(broken, path)):
        with pytest.raises(InputError, match="tables are inconsistent"):
            refused()


def test_the_examples_cover_every_kind(schemes):
    assert {scheme.kind for scheme in schemes.values()} == set(scheme_kinds()) - {"row"}


def test_version_1_opens_as_tables(path):
    first = {key: value for key, value in RECORD.items() if key != "kind"}
    path.write_text(json.dumps(first | {"version": 1}))
    assert load_design(path) == DESIGN
    path.write_text(json.dumps(first))
    with pytest.raises(InputError, match="missing required field `kind`"):
        load_design(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_an_editor_opens(path, encoding):
    path.write_text(json.dumps(RECORD, indent=4), encoding=encoding, newline="\r\n")
    assert load_design(path) == DESIGN


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 99, "kind": "new"}, "version 99.*upgrade"),
        ({"kind": "magic"}, "kind must be one of plain, tables, ecc, .*, not 'magic'"),
        ({"kind": "shuffle"}, "unknown field `table_bits`"),
        ({"version": "1"}, "version"),
        ({"encode": RECORD["encode"][:-1]}, "8 entries, not 7"),
        ({"encode": [8] * 8}, "from 0 to 7"),
        ({"decode": [0.5] * 8}, r"decode\[0\]"),
        ({"decode": RECORD["decode"][::-1]}, "inconsistent"),
        ({"table_bits": 4}, "table_bits"),
        ({"label_bits": 10**9}, "label_bits"),
        ({"format": "unsigned"}, "LLRs are 3-bit twos"),
        ({"llr": {"snr_db": 5, "delta": -1}}, "delta"),
        ({"llr": None}, "inconsistent"),
    ],
)
def test_an_inconsistent_file_is_refused_with_the_cause(path, change, cause):
    path.write_text(json.dumps(RECORD | change))
    with pytest.raises(InputError, match=f"design.json.*{cause}"):
        load_design(path)


@given(st.integers(1, len(design_text(DESIGN)) - 2))
def test_a_file_cut_anywhere_is_refused(path, length):
    path.write_text(design_text(DESIGN)[:length])
    with pytest.raises(InputError, match="cut short"):
        load_design(path)


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@given(st.sampled_from(sorted(RECORD)), ANY_JSON)
def test_any_value_under_any_key_is_refused_or_gives_working_tables(path, key, value):
    path.write_text(json.dumps(RECORD | {key: value}))
    with suppress(InputError):
        assert load_design(path).lossless


@settings(max_examples=300)
@given(st.data(), ANY_JSON | st.integers(-2, 40) | st.lists(st.integers(0, 300), max_size=9))
def test_any_value_in_any_kind_is_refused_or_gives_a_working_scheme(path, schemes, data, value):
    record = json.loads(design_text(schemes[data.draw(st.sampled_from(sorted(schemes)))]))
    part = record.get("inner", record) if data.draw(st.booleans()) else record
    part[data.draw(st.sampled_from(sorted(part)))] = value
    path.write_text(json.dumps(record))
    with suppress(InputError):
        design = load_design(path)
        assert 0 <= design.load(design.store(1, stuck=1, ones=1)) < 1 << design.word.bits
