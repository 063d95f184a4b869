"""Error rates under schemes other than tables, and above all under verified writes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from memrecode import (
    CellFaults,
    ChannelFaults,
    ConvolutionalCode,
    FaultMap,
    InputError,
    Link,
    LlrChannel,
    Point,
    Quantizer,
    Source,
    mapping_design,
    sweep,
)
from memrecode.model.apply.evaluation import evaluate
from memrecode.model.decision.comparison import threshold_snr_db
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.ranked.scheme import Ranked
from memrecode.model.receiver.ber.engine import Batch, ModelEngine
from memrecode.model.receiver.ber.measurement import write_accesses
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.schemes.error import word_channel
from memrecode.model.schemes.retry_channel import retried
from memrecode.model.schemes.writers import write_verified
from reference.literal import literal_errors, through_memory

CHANNEL = LlrChannel(3, Quantizer(delta=0.6))
WORD, WORDS = CHANNEL.quantizer.word, np.arange(8)
STUCK = CellFaults.stuck_at(0.1)
MIXED = CellFaults(stuck0=(0.2, 0.05, 0.1), stuck1=(0, 0.2, 0.15), flip=(0.1, 0, 0.03), late=0.3)


def nearest_reading():
    """The scheme of an independent sketch: the label that reads nearest, ties towards zero."""
    readings = np.array([-1, 3, 1, -2, 3, 0, -3, 2])
    rankings = [np.lexsort((abs(readings), abs(readings - value))) for value in WORD.values(WORDS)]
    return Ranked(word=WORD, decode=WORD.words(readings), rankings=rankings, llr=CHANNEL)


def chip():
    random = np.random.default_rng(0)
    address, bit = np.divmod(random.choice(2100, 700, replace=False), 3)
    return FaultMap(depth=700, width=3, cells=np.c_[address, bit, random.random(700) < 0.7])


SCHEMES = {
    "ranked": nearest_reading(),
    "masks": Masks(word=WORD, masks=(0b110,), llr=CHANNEL),
    "mapped": replace(nearest_reading(), writes="mapped"),
    "ecc": Ecc(word=WORD, code="hamming", protected=3, llr=CHANNEL),
}
FAULTS = {"stuck": CellFaults.stuck_at(0.3), "mixed": MIXED, "map": chip()}


@pytest.mark.parametrize(("eps", "snr_db"), [(0.01, 3.84), (0.1, 4.18), (0.2, 4.89)])
def test_the_bound_meets_an_independent_sketch(eps, snr_db):
    faults = CellFaults.stuck_at(eps)
    found = threshold_snr_db(SCHEMES["ranked"], CHANNEL.quantizer, faults, UnionBound())
    assert found == pytest.approx(snr_db, abs=0.006)


def test_the_search_does_no_worse_than_that_sketch():
    design = mapping_design("verified", replace(CHANNEL, snr_db=4.18), STUCK)
    assert (design.kind, design.writes, design.cells) == ("ranked", "verified", 3)
    bound = evaluate(design, Source.from_llr(design.llr), STUCK, UnionBound())
    assert design.cost.value == pytest.approx(bound) and bound < 1e-5


def test_the_search_allows_for_faults_that_the_writer_cannot_see():
    unseen = replace(STUCK, late=0.5)
    aware, unaware = (mapping_design("verified", CHANNEL, f, "rep") for f in (unseen, STUCK))
    link, points = Link(code="rep", faults=unseen), [Point("a", 3, aware), Point("b", 3, unaware)]
    better, worse = (m.predictions["exact_ber"] for m in sweep(link, points, max_bits=1))
    assert better < 0.98 * worse


@pytest.mark.parametrize("name", ["ranked", "masks"])
def test_the_exact_channel_meets_the_listed_one_and_the_literal_memory(name):
    scheme, steady = SCHEMES[name], replace(MIXED, flip=0)
    assert retried(scheme, steady).channel == pytest.approx(word_channel(scheme, steady))

    words, random = np.tile(WORDS, (20_000, 1)), np.random.default_rng(0)
    read = scheme.load(through_memory(words, scheme, Link(faults=MIXED), random))
    counts = np.bincount((8 * words + read).ravel(), minlength=64)
    expected = retried(scheme, MIXED).channel.ravel() * len(words)
    assert not counts[expected == 0].any()
    assert stats.chisquare(counts[expected > 0], expected[expected > 0], ddof=7).pvalue > 0.002


def test_accesses_are_those_of_the_writer():
    scheme, random = SCHEMES["ranked"], np.random.default_rng(0)
    point = Point("ranked", 3, scheme)
    words = random.choice(8, 200_000, p=CHANNEL.probabilities().mean(axis=0))

    def masks(rate, size=words.size):
        return (random.random((size, 3)) < rate) @ [1, 2, 4]

    def mean(stuck, ones, flip):
        def read_back(at, labels):
            return (labels ^ masks(flip, at.size)) & ~stuck[at] | ones[at] & stuck[at]

        return pytest.approx(write_verified(scheme, words, read_back).accesses.mean(), rel=0.005)

    link = Link(faults=replace(FAULTS["stuck"], flip=0.1))
    assert write_accesses(link, point) == mean(masks(0.3), masks(0.5), 0.1)
    stuck, ones = np.zeros((2, 700), np.int64)
    for address, bit, value in FAULTS["map"].cells:
        stuck[address] |= 1 << bit
        ones[address] |= value << bit
    rows, link = random.integers(600, size=words.size), Link(code="rep", frame_bits=300)
    link = replace(link, faults=FAULTS["map"])
    assert write_accesses(link, point) == mean(stuck[rows], ones[rows], 0)


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        *((name, faults) for name in ("ranked", "mapped") for faults in FAULTS),
        ("masks", "mixed"),
        ("ecc", "stuck"),
    ],
)
def test_the_fast_chain_agrees_with_the_literal_one(name, faults):
    link = Link(code=ConvolutionalCode((0o7, 0o5)), faults=FAULTS[faults], frame_bits=100)
    point = Point(name, 3, SCHEMES[name])
    batch = Batch(link=link, point=point, seed=1, first_frame=0, frames=20_000)
    fast = ModelEngine().errors_per_frame(batch)
    literal = literal_errors(link, point.design, CHANNEL, 2000, np.random.default_rng(1))
    assert np.count_nonzero(literal) > 300
    assert stats.ttest_ind(fast, literal).pvalue > 0.002


def test_a_stored_scheme_goes_on_and_another_is_refused(tmp_path):
    link, point = Link(faults=STUCK), Point("mine", 3, SCHEMES["ranked"])
    [first] = sweep(link, [point], frame_errors=50, folder=tmp_path)
    assert json.loads((tmp_path / "sweep.json").read_text())["version"] == 2
    assert sweep(link, [point], max_bits=1, folder=tmp_path) == [first]
    with pytest.raises(InputError, match="another setting of scheme"):
        sweep(link, [replace(point, design=SCHEMES["masks"])], folder=tmp_path)


def test_what_verified_writes_cannot_serve_is_refused():
    matrix = ChannelFaults(np.eye(8))
    with pytest.raises(InputError, match="must know which cells are stuck"):
        sweep(Link(faults=matrix), [Point("ranked", 3, SCHEMES["ranked"])])
    with pytest.raises(InputError, match="must know which cells are stuck"):
        mapping_design("verified", CHANNEL, matrix)
    with pytest.raises(InputError, match="from 2 to 5, not 6"):
        mapping_design("verified", LlrChannel(3, Quantizer(bits=6)), STUCK)
