"""Each standard's frames as something else encodes them, decoded in software and in Verilog."""

import ctypes
import ctypes.util
from pathlib import Path

import komm
import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring

from memrecode import Depuncturer, ViterbiDecoder, standard_code, viterbi_decode
from memrecode.model.receiver.link.standards import STANDARDS
from memrecode.rtl.llr.depuncturer import pattern_word
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.runner import run_bench


def from_hex(text):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))


def random_bits(count):
    return np.random.default_rng(count).integers(0, 2, count, dtype=np.uint8)


def by_komm(taps, mode, rows=None, inverted=False):
    """`taps` are a generator's delays, and `rows` the puncturing matrix as standards print it."""
    bits, polynomials = random_bits(210), [sum(1 << delay for delay in each) for each in taps]
    matrix = rows and [list(map(int, row)) for row in rows.split()]
    code = komm.TerminatedConvolutionalCode(
        komm.ConvolutionalCode([polynomials]), len(bits), mode, matrix
    )
    sent = code.encode(bits)
    sent[1::2] ^= inverted
    return bits, sent


class OsmoCode(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int) for name in ("outputs", "constraint_length", "bits", "termination")),
        ("tables", ctypes.c_void_p * 4),
        ("punctured", ctypes.POINTER(ctypes.c_int)),
    ]


def osmo(name):
    """libosmocore, and its code `name`. It has no table of LTE's, so that one is made here."""
    path = ctypes.util.find_library("osmogsm") or pytest.skip("libosmocore is not installed")
    library = ctypes.CDLL(path)
    if name != "lte":
        return library, OsmoCode.in_dll(library, f"gsm0503_{name}")
    registers = np.arange(128)  # with the newest bit lowest
    outputs = sum(
        (sum(registers >> delay for delay in taps) & 1) << 2 - output
        for output, taps in enumerate(LTE)
    )
    tables = [np.uint8(table) for table in (outputs, registers % 64)]
    code = OsmoCode(3, 7, 40, OSMO_TAIL_BITING, tuple(table.ctypes.data for table in tables))
    code.kept_alive = tables
    return library, code


def by_osmo(name):
    library, code = osmo(name)
    bits, sent = random_bits(code.bits), np.zeros(4096, np.uint8)
    return bits, sent[: library.osmo_conv_encode(ctypes.byref(code), bits.ctypes, sent.ctypes)]


def gprs_pattern():
    """GPRS's coding scheme CS-2 lists the punctured bits of its whole frame."""
    code = osmo("cs2")[1]
    pattern, index = ["1"] * 2 * (code.bits + 4), 0
    while code.punctured[index] >= 0:
        pattern[code.punctured[index]], index = "0", index + 1
    return "".join(pattern)


X, Y = (0, 1, 2, 3, 6), (0, 2, 3, 5, 6)
LTE, OSMO_TAIL_BITING = (Y, X, (0, 1, 2, 4, 6)), 2
STREAM = "direct-truncation"
SATELLITE_RATES = {"2/3": "10 11", "3/4": "101 110", "5/6": "10101 11010", "7/8": "1000101 1111010"}
# IEEE 802.11a, Annex G: the SIGNAL field, and the first symbol of the data.
WIFI_DATA = (
    "6c19898f6821f4a5614fd7ae240cf33ae4bc",
    "2b08a1f09db59a1d4afbe8c28fc0c873c043e019e0d3ebb2",
)
UMTS_HALF = (0, 2, 3, 4, 8), (0, 1, 2, 3, 5, 7, 8)
UMTS_THIRD = (0, 2, 3, 5, 6, 7, 8), (0, 1, 3, 4, 7, 8), (0, 1, 2, 5, 8)
# By standard: the bits and what is sent for them, by `puncture`, with the highest rate last.
FRAMES = {
    "umts-half": lambda: {"": by_komm(UMTS_HALF, "zero-termination")},
    "umts-third": lambda: {"": by_komm(UMTS_THIRD, "zero-termination")},
    "802.11": lambda: {
        "1/2": (from_hex("b13000"), from_hex("d1a1023e7000")),
        "2/3": by_komm((Y, X), STREAM, "11 10"),
        "3/4": tuple(map(from_hex, WIFI_DATA)),
        "5/6": by_komm((Y, X), STREAM, "11010 10101"),
    },
    "dvb-s": lambda: {
        "": by_komm((X, Y), STREAM),
        **{rate: by_komm((X, Y), STREAM, rows) for rate, rows in SATELLITE_RATES.items()},
    },
    "ccsds": lambda: {"": by_komm((X, Y), STREAM, inverted=True)},
    "lte": lambda: {"": by_osmo("lte")},
    "gsm": lambda: {"": by_osmo("xcch"), gprs_pattern(): by_osmo("cs2")},
}
NEED_LIBOSMOCORE = ("lte", "gsm")


def with_errors(sent):
    """Weak errors, which every rate can correct."""
    llrs = 3 - 6 * sent.astype(np.int8)
    llrs[5:-16:23] //= -3
    return llrs


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in NEED_LIBOSMOCORE))
        for name in STANDARDS
    ],
)
def test_in_software(name):
    for puncture, (bits, sent) in FRAMES[name]().items():
        code = standard_code(name, puncture)
        assert code.encode(bits).tolist() == sent.tolist(), code
        assert viterbi_decode(with_errors(sent), code).tolist() == bits.tolist(), code


def test_ccsds_punctures_as_dvb_s_does_and_then_inverts_nothing():
    for rate in SATELLITE_RATES:
        assert standard_code("ccsds", rate) == standard_code("dvb-s", rate)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "theirs"), [("gsm", "xcch"), ("lte", "lte")])
def test_no_path_of_libosmocore_is_likelier(name, theirs):
    (library, outside), code = osmo(theirs), standard_code(name)
    random = np.random.default_rng(0)
    bits = random.integers(0, 2, (200, outside.bits), dtype=np.uint8)
    llrs = random.normal(20 - 40.0 * code.encode(bits), 8 * code.outputs).astype(np.int8)
    ours, decoded = viterbi_decode(llrs, code), np.empty_like(bits)
    for frame, result in zip(llrs, decoded, strict=True):
        library.osmo_conv_decode(ctypes.byref(outside), frame.ctypes, result.ctypes)
    our_cost, their_cost = ((code.encode(each) * llrs).sum(axis=1) for each in (ours, decoded))
    assert (ours != bits).any()
    assert (our_cost <= their_cost).all()
    assert np.mean(our_cost == their_cost) > 0.9


class PuncturedDecoder(wiring.Component):
    def __init__(self, code):
        self.front, self.back = Depuncturer(code), ViterbiDecoder(code, acs=8, depth=64)
        super().__init__({**self.front.signature.members, "o": self.back.signature.members["o"]})

    def elaborate(self, platform):
        m = Module()
        m.submodules.front, m.submodules.back = self.front, self.back
        wiring.connect(m, wiring.flipped(self.i), self.front.i)
        wiring.connect(m, self.front.o, self.back.i)
        wiring.connect(m, self.back.o, wiring.flipped(self.o))
        m.d.comb += self.front.pattern.eq(self.pattern)
        return m


@pytest.mark.slow
# test_viterbi_bench.py has the codes of UMTS.
@pytest.mark.parametrize("name", [name for name in STANDARDS if not name.startswith("umts")])
def test_in_verilog_with_the_rate_set_at_run_time(name, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    known = {standard_code(name, puncture): pair for puncture, pair in FRAMES[name]().items()}
    frames = [
        (pattern_word(code), with_errors(sent).tolist(), bits.tolist())
        for code, (bits, sent) in known.items()
    ]
    source = verilog(AxiStream(PuncturedDecoder(list(known)[-1])), "top")
    checked = run_bench(
        source, "top", "known_frames", simulator="icarus", settings={"frames": frames}
    )
    assert checked == sum(len(bits) for bits, _ in known.values())
