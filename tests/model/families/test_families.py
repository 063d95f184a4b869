"""What the families' searches find."""

from dataclasses import replace

import numpy as np
import pytest

from memrecode import (
    CellFaults,
    ChannelFaults,
    LlrChannel,
    Quantizer,
    Source,
    UnionBound,
    WordFormat,
    evaluate,
    optimize,
    read_samples,
)
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.data.smoothing import smoothed
from memrecode.model.decision.comparison import threshold_snr_db
from memrecode.model.families.catalog import candidates
from memrecode.model.families.ecc import family as ecc
from memrecode.model.families.masks import family as masks
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.range_check import family as range_check
from memrecode.model.families.ranked import scheme as ranked
from memrecode.model.families.ranked.scheme import Ranked
from memrecode.model.families.tables import family as tables
from memrecode.model.receiver.costs.named import named_cost
from memrecode.model.schemes.error import channel_cost
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.retry_channel import retried
from memrecode.model.schemes.setting import Setting

EPS, BYTE = CellFaults.stuck_at(0.01), WordFormat(8, "unsigned")
UNIFORM = Source.from_values(BYTE, range(256))
UNEVEN = CellFaults(stuck0=[0.1, 0.02, 0.05], stuck1=[0.01, 0.2, 0.03])
PEAKED = Source.from_values(WordFormat(3), [-2, -1, 0, 1, 3], [1, 5, 20, 6, 1])


def fitting_for(source, faults=EPS, samples=None, cost=None, table_bits=None, **more):
    cost = cost or usual_cost(source)
    design = optimize(source, faults, cost, effort=0.01, table_bits=table_bits)
    setting, options = (
        Setting(source, faults, design.cells, cost),
        (tables.TableOptions(table_bits, found=design),),
    )
    return Fitting(setting, samples, effort=0.2, options=options, **more)


def by_key(rows):
    return {row.key: row for row in rows}


def gain(fitting, scheme, source=None):
    plain = fitting.plain
    errors = (fitting.setting.estimate(each, source=source).value for each in (scheme, plain))
    return fitting.setting.cost.gain_db(*errors)


def samples_of(tmp_path, values, **options):
    np.save(tmp_path / "samples.npy", values)
    return read_samples(tmp_path / "samples.npy", **options)


def test_the_first_releases_rows_keep_their_keys_and_cells():
    fitting = fitting_for(PEAKED, UNEVEN)
    found = by_key(rows := list(candidates(fitting)))
    assert len(found) == len(rows) and rows[0].key == "plain"
    same = dict.fromkeys(["plain", "sign-magnitude", "gray", "ours"], 3)
    expected = same | {"spare-cell": 4, "secded-top": 6, "secded": 7}
    assert {key: found[key].scheme.cells for key in expected} == expected
    assert 0 < gain(fitting, found["ours"].scheme) < gain(fitting, found["spare-cell"].scheme)


def test_a_poor_search_leaves_the_spare_cell_unused(monkeypatch):
    fitting, search = fitting_for(PEAKED, UNEVEN), tables._search

    def poor(*arguments):
        found = search(*arguments)
        return replace(found, cost=replace(found.cost, value=1e9))

    monkeypatch.setattr(tables, "_search", poor)
    spare = by_key(tables.propose(fitting))["spare-cell"].scheme
    assert fitting.setting.estimate(spare).value == pytest.approx(
        fitting.options[0].found.cost.value
    )


def test_a_matrix_allows_no_further_cells_and_no_knowing_writer():
    rows = list(candidates(fitting_for(PEAKED, ChannelFaults(UNEVEN.matrix(3)))))
    assert {(row.scheme.cells, row.scheme.writes) for row in rows} == {(3, "blind")}
    assert {row.scheme.kind for row in rows} == {"plain", "tables", "ecc"}


def test_an_in_word_code_gains_10_db_on_any_bytes():
    fitting = fitting_for(UNIFORM, table_bits=2)
    found = by_key(ecc.searched_in_word(fitting))["hamming-3-in-word"].scheme
    assert (found.cells, found.protected) == (8, 4)
    assert gain(fitting, found) > 10.1


def test_a_failed_word_reads_as_the_best_constant():
    source = Source.from_values(BYTE, [100, 104, 110, 200], [5, 5, 5, 1])
    means = by_key(ecc.propose(fitting_for(source, table_bits=2)))["parity"].scheme.fallback
    absolute = fitting_for(source, cost=named_cost("mae"), table_bits=2)
    assert (means, by_key(ecc.propose(absolute))["parity"].scheme.fallback) in (
        (111, 104),
        (110, 104),
    )


def test_searched_masks_beat_the_independently_found_ones():
    fitting = fitting_for(UNIFORM, table_bits=2)
    rows = by_key(masks.searched(fitting))
    assert evaluate(rows["masks-mapped"].scheme, UNIFORM, EPS) < 0.07151
    assert (rows["masks"].scheme.cells, rows["masks-spare"].scheme.cells) == (8, 9)


def test_masks_are_searched_for_the_rates_by_column():
    faults = CellFaults(stuck0=[0, 0, 0.3, 0.3, 0.3, 0, 0, 0])
    even, uneven = (
        masks._searched(fitting_for(UNIFORM, each, table_bits=2), Masks(word=BYTE, masks=(0,)), 2)
        for each in (EPS, faults)
    )
    assert evaluate(uneven, UNIFORM, faults) < 0.9 * evaluate(even, UNIFORM, faults)


def test_under_unseen_faults_a_check_joins_the_masks_and_pays():
    word = WordFormat(10, "unsigned")
    fitting = fitting_for(
        Source.from_values(word, range(0, 1024, 31)), replace(EPS, late=0.3), table_bits=2
    )
    rows = by_key(masks.searched(fitting))
    bare, checked = (fitting.error(rows[key].scheme) for key in ("masks", "masks-in-word"))
    assert rows["masks-in-word"].scheme.cells == 10 and checked < bare / 4


@pytest.mark.parametrize(("eps", "snr_db"), [(0.01, 3.84), (0.1, 4.18), (0.2, 4.89)])
def test_ranked_labels_reach_the_independently_computed_snr(eps, snr_db):
    quantizer, readings = Quantizer(bits=3, delta=0.6), np.array([-1, 3, 1, -2, 3, 0, -3, 2])
    values = quantizer.word.values(np.arange(8))
    rankings = [np.lexsort((np.abs(readings), np.abs(readings - value))) for value in values]
    scheme = Ranked(word=quantizer.word, decode=readings & 7, rankings=rankings)
    found = threshold_snr_db(scheme, quantizer, CellFaults.stuck_at(eps), UnionBound())
    assert found == pytest.approx(snr_db, abs=0.006)


def test_searched_rankings_are_as_good_as_the_independently_found_ones():
    channel, faults = LlrChannel(5, Quantizer(bits=3, delta=0.6)), CellFaults.stuck_at(0.1)
    fitting = fitting_for(Source.from_llr(channel), faults, error_rate=UnionBound())
    scheme = next(ranked.propose(fitting)).scheme
    assert threshold_snr_db(scheme, channel.quantizer, faults, UnionBound()) <= 4.18


def test_smoothing_keeps_the_mass_and_spreads_it_by_value():
    source = smoothed(Source.from_values(WordFormat(12), [-5, 0]), 1 / 64)
    values = source.word.values(source.words)
    assert source.probabilities @ values == pytest.approx(-2.5, abs=3)
    assert source.probabilities @ np.abs(values) == pytest.approx(4096 / 64, rel=0.1)


def test_cross_validated_tables_hold_up_on_new_samples_where_fitted_ones_do_not(tmp_path):
    random = np.random.default_rng(5)
    few, many = (random.normal(0, 6, n).clip(-32, 31).round().astype(np.int8) for n in (40, 9999))
    samples = samples_of(tmp_path, few, bits=6)
    fitting, fresh = (
        fitting_for(samples.source, samples=samples),
        Source.from_values(WordFormat(6), many),
    )
    rows = [row for row in tables.propose(fitting) if row.validated and row.scheme.cells == 6]
    chosen = min(rows, key=lambda row: row.validated.value).scheme
    fitted = optimize(samples.training, EPS, readback="optimal", effort=0.05)
    assert chosen.origin["smoothing"] > 0
    assert gain(fitting, chosen, fresh) > max(gain(fitting, fitted, fresh), 5)


def test_the_held_out_samples_reach_no_family(tmp_path):
    values, found = np.random.default_rng(6).binomial(14, 0.5, 160).astype(np.int8) - 7, []
    for held_out in (-8, 7):
        values[40:60] = values[120:140] = held_out
        samples = samples_of(tmp_path, values, bits=4)
        rows = candidates(fitting_for(samples.source, samples=samples))
        found.append({row.key: (row.refitted or row.scheme, row.validated) for row in rows})
    for key in found[0].keys() | found[1].keys():
        (one, its_error), (other, others_error) = found[0][key], found[1][key]
        assert (one.parameters(), its_error) == (other.parameters(), others_error), key


def test_a_range_check_lets_all_the_data_through_and_no_outlier():
    word = WordFormat(8, "float8_e5m2")
    source = Source.from_values(word, np.random.default_rng(7).normal(0, 0.1, 500))
    fitting = fitting_for(source, table_bits=2)
    rows = by_key(range_check.propose(fitting))
    assert {"range", "range-parity-in-word", "range-masks", "range-masks-mapped"} <= rows.keys()
    assert evaluate(rows["range"].scheme, source, CellFaults()) == 0
    for row in rows.values():
        read = word.values(row.scheme.load(np.arange(1 << row.scheme.cells)))
        assert np.abs(read).max() <= fitting.setting.cost.limit


def test_the_snr_of_a_verified_writer_is_exact_when_its_own_reads_flip():
    quantizer, faults = Quantizer(bits=3, delta=0.6), replace(EPS, flip=0.01)
    scheme = Masks(word=quantizer.word, masks=(0b110,))
    snr_db = threshold_snr_db(scheme, quantizer, faults, UnionBound())
    source = Source.from_llr(LlrChannel(snr_db, quantizer))
    rate = channel_cost(retried(scheme, faults).channel, source, UnionBound())
    assert rate == pytest.approx(1e-5, rel=3e-3)


def test_a_wide_fallback_is_named_with_all_its_digits():
    fitting = fitting_for(Source.from_values(WordFormat(24), [1_234_567]), table_bits=2)
    row = next(ecc.searched_in_word(fitting))
    assert row.title.endswith("else 1234567") and row.caveat.endswith("reads as 1234567.")


def test_a_low_effort_does_not_inflate_the_validated_error_of_narrow_tables(tmp_path):
    values = np.random.default_rng(0).normal(0, 20, 20_000).round().astype(np.int8)
    samples = samples_of(tmp_path, values)
    fitting = replace(fitting_for(samples.source, samples=samples, table_bits=2), effort=0.01)
    _, row = next(tables._by_width(fitting, 0, "optimal"))
    error = fitting.setting.estimate(row.scheme).value
    assert row.key == "tables-3-lossy" and row.validated.value == pytest.approx(error, rel=0.03)
