"""Slips that are easy to make when calling the library, and NumPy's numbers as arguments."""

import json

import numpy as np
import pytest

import memrecode as m

CHANNEL = m.LlrChannel(4, m.Quantizer(delta=0.5))
FAULTS, SOURCE = m.CellFaults.stuck_at(0.1), m.Source.from_llr(CHANNEL)
TWOS = m.mapping_design("twos", CHANNEL, FAULTS)


class Nameless(m.PairwiseCost):
    def flow(self, problem):
        return np.ones((3, 3))


class Misshapen(Nameless):
    name = "misshapen"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: m.mapping_design("best", CHANNEL, FAULTS, "conv"), "'none' or a Conv.*not 'conv'"),
        (lambda: m.read_samples(np.arange(4)), "Source.from_values takes an array"),
        (lambda: m.read_samples("x.npz", tensor=["a"]), "tensor must be a string"),
        (lambda: m.read_pmf("x.csv", encoding=8), "encoding=8 is unknown"),
        (lambda: m.load_fault_map(None), "path must be a file's name"),
        (lambda: m.save_fault_map("map.csv", "map.csv"), "must be a FaultMap"),
        (lambda: m.Source.from_values(8, [1]), "must be a WordFormat"),
        (lambda: m.Source.from_llr(5), "like LlrChannel"),
        (lambda: m.ChannelFaults([[1, 0], [1]]), "equally long rows"),
        (lambda: m.FaultMap(depth=8, width=3, cells=[]).estimates(-1), "1 or more"),
        (lambda: m.Link(code="conv"), "'rep' or 'none' or a ConvolutionalCode"),
        (lambda: m.UnionBound("7,5"), "must be a ConvolutionalCode"),
        (lambda: m.BranchMetricError("rep"), "must be a ConvolutionalCode"),
        (lambda: m.viterbi_decode([1] * 18, "7,5"), "must be a ConvolutionalCode"),
        (lambda: m.ConvolutionalCode("7,5"), "from_octal"),
        (lambda: m.UMTS_HALF_RATE.encode(1), "in an array"),
        (lambda: m.LlrChannel(4, 0.5), "like Quantizer"),
        (lambda: m.Link(faults=0.1), "stuck_at.*not 0.1"),
        (lambda: m.optimize(np.arange(4), FAULTS), "must be a Source"),
        (lambda: m.evaluate(TWOS, CHANNEL, FAULTS), "must be a Source"),
        (lambda: m.evaluate("design.json", SOURCE, FAULTS), "load_design"),
        (lambda: m.mapping_design("twos", 5, FAULTS), "like LlrChannel"),
        (lambda: m.Point(1, 4, TWOS), "name of a curve"),
        (
            lambda: m.optimize(SOURCE, m.FaultMap(depth=8, width=3, cells=[])),
            r"map's estimates\(\)",
        ),
        (lambda: m.optimize(SOURCE, FAULTS, Nameless()), "Nameless has no name"),
        (lambda: m.optimize(SOURCE, FAULTS, Misshapen()), r"8 symbols, not shape \(3, 3\)"),
        (lambda: m.evaluate(TWOS, SOURCE, FAULTS, "mi"), "must be a Cost.*not 'mi'"),
        (lambda: m.optimize_llr(4, CHANNEL.quantizer, FAULTS, m.UnionBound()), "must be a list"),
        (lambda: m.optimize_llr("10", CHANNEL.quantizer, FAULTS, m.UnionBound()), "be a number"),
        (lambda: m.Layout.of(8), "like WordFormat"),
        (lambda: m.Layout(8, 4, 4), "like WordFormat"),
        (lambda: m.baseline_design("gray", SOURCE.word), "like Layout.of"),
        (lambda: m.Problem(SOURCE, FAULTS, SOURCE.word), "like Layout.of"),
    ],
)
def test_a_wrong_kind_of_argument_is_named(call, message):
    with pytest.raises(m.InputError, match=message):
        call()


def test_numpys_numbers_give_what_pythons_do(tmp_path):
    channel = m.LlrChannel(np.float32(4), m.Quantizer(delta=np.float32(0.5)))
    assert np.array_equal(channel.probabilities(), CHANNEL.probabilities())
    link = m.Link(code=m.ConvolutionalCode(np.array([7, 5])), frame_bits=np.int64(100))
    [measured] = m.sweep(link, [m.Point("twos", 4, TWOS)], max_bits=100, folder=tmp_path)
    assert json.loads(json.dumps(measured.record()))["bits"] == 100


@pytest.mark.parametrize("cost", [m.BranchMetricError, m.UnionBound])
def test_a_design_records_the_code_that_it_is_for(cost):
    design = m.optimize(SOURCE, FAULTS, cost(m.UMTS_THIRD_RATE), readback="paper")
    assert design.origin["generators"] == "557,663,711"


def test_narrow_integers_do_not_overflow_in_a_quantizer():
    channel = m.LlrChannel(4, m.Quantizer(bits=np.int8(8), fraction_bits=np.int8(7)))
    assert (channel.probabilities().shape, channel.quantizer.gain) == ((2, 256), 128)


@pytest.mark.parametrize("shared", ["probabilities", "channel"])
def test_a_cost_cannot_change_its_problem(shared):
    with pytest.raises(ValueError, match="read-only"):
        getattr(m.Problem(SOURCE, FAULTS, TWOS.layout), shared)[0] = 0
