"""A row's encoder, decoder and C header against the model."""

import re
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from memrecode import (
    Decoder,
    Encoder,
    InputError,
    Memory,
    Row,
    ToolError,
    WordFormat,
    build,
    verify,
)
from memrecode.model.families.ecc.block_codes import BlockCode, data_columns
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.support.files import write_files
from memrecode.rtl.export.software import software_files
from memrecode.rtl.schemes.catalog import logic_of
from memrecode.rtl.schemes.locators import locate
from memrecode.rtl.schemes.parities import linear
from memrecode.sim.stimuli import label_numbers, labels_to_try, word_numbers, words_to_try
from memrecode.sim.verify_software import verify_software

BYTE = WordFormat(8, "unsigned")


def row(lanes, word=BYTE, **layers):
    return Row(word=word, memory=Memory(row_bits=lanes * word.bits), **layers)


KINDS = {
    "lanes": row(2, inner=Ecc(word=BYTE, code="secded", protected=4)),
    "secded": row(2, code="secded"),
    "bch": row(4, code="bch", protected=4, codewords=2),
    "in-row": row(3, code="hamming", protected=3, in_row=True, rounded=True),
    "masks": row(2, flag_cells=6),
    "masks-secded": row(2, flag_cells=3, code="secded"),
}
WORDS = [
    *(WordFormat(bits, each) for bits in (5, 8, 16) for each in ("twos", "sign-magnitude")),
    WordFormat(32, "offset"),
    WordFormat(16, "bfloat16"),
    WordFormat(16, "float16"),
    WordFormat(8, "float8_e4m3"),
]


def drawn(seed, inner=None):
    """A row with layers at random. The seed also settles which, so that each has its share."""
    random = np.random.default_rng(seed)
    for _ in range(1000):
        word = inner.word if inner else WORDS[seed % len(WORDS)]
        code = str(random.choice(["hamming", "secded", "bch"]))
        part = {"protected": int(random.integers(1, 7)), "codewords": int(random.integers(1, 3))}
        layers = [
            {"code": code, **part},
            {"flag_cells": int(random.integers(1, 8)), "code": code if seed % 2 else None},
            {"code": code, **part, "in_row": True, "rounded": word.is_integer and seed % 2 == 1},
        ][seed % (2 if inner else 3)]
        with suppress(InputError):
            return row(int(random.integers(1, 2 + 40 // word.bits)), word, inner=inner, **layers)
    raise AssertionError("no layers fit")


def simulated(block, port, given, outputs):
    found = []

    async def bench(context):
        for value in given:
            context.set(port, value)
            found.append([context.get(each) for each in outputs])

    simulator = Simulator(block)
    simulator.add_testbench(bench)
    simulator.run()
    return [list(each) for each in zip(*found, strict=True)]


def check_logic(scheme, count=60):
    random, encoder, decoder = np.random.default_rng(0), Encoder(scheme), Decoder(scheme)
    words, labels = (
        np.vstack([each[:6], random.choice(each, count)])
        for each in (words_to_try(scheme), labels_to_try(scheme))
    )
    assert simulated(encoder, encoder.word, word_numbers(scheme, words), [encoder.label]) == [
        label_numbers(scheme, scheme.store(words))
    ]
    outputs = [decoder.word, decoder.corrected, decoder.uncorrectable]
    assert simulated(decoder, decoder.label, label_numbers(scheme, labels), outputs) == [
        word_numbers(scheme, scheme.load(labels)),
        *(flag.tolist() for flag in scheme.flags(labels).values()),
    ]


def write_header(scheme, folder):
    write_files({folder / name: text for name, text in software_files(scheme, "my").items()})
    return folder / "my_tables.h"


def check_header(scheme, folder):
    write_header(scheme, folder)
    (folder / "main.c").write_text('#include "my_tables.h"\nint main(void) { return 0; }\n')
    flags = ["-x", "c", "-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    subprocess.run(["c++", *flags, "-fsyntax-only", "main.c"], cwd=folder, check=True)
    verify_software(folder, scheme, "my")


@pytest.mark.parametrize("seed", range(20))
def test_any_layers_on_any_words_agree_with_the_model(seed, tmp_path):
    check_logic(scheme := drawn(seed))
    check_header(scheme, tmp_path)


@pytest.mark.slow
def test_any_scheme_in_lanes_agrees_with_the_model(scheme, tmp_path):
    lanes = row(2, scheme.word, inner=scheme)
    check_logic(lanes, 20)
    check_header(lanes, tmp_path)


@pytest.mark.slow
def test_blind_lanes_under_a_layer_agree_with_the_model(schemes, tmp_path):
    blind = [each for each in schemes.values() if each.writes == "blind"]
    for seed, inner in enumerate(blind):
        check_logic(scheme := drawn(seed, inner), 20)
        check_header(scheme, tmp_path)


@pytest.mark.parametrize("name", ["masks", "masks-secded"])
def test_a_setting_of_the_flags_inverts_what_it_does_in_the_model(name):
    scheme, m = KINDS[name], Module()
    flags = Signal(scheme.flag_cells)
    cells = logic_of(scheme).inversion(m, flags)
    assert simulated(m, flags, range(1 << len(flags)), [cells]) == [
        label_numbers(scheme, scheme.row_masks.inversions)
    ]


@pytest.mark.parametrize("lanes", [8, pytest.param(32, marks=pytest.mark.slow)])
def test_a_long_bch_code_solves_for_the_wrong_cells(lanes):
    check_logic(row(lanes, code="bch"), 120)


@pytest.mark.parametrize("code", ["hamming", "secded"])
@pytest.mark.parametrize("bits", [1, 2, 4, 5, 11, 12, 20, 26, 32, 57, 64, 128])
def test_exactly_the_syndromes_of_single_errors_count_as_located(code, bits):
    block, m = BlockCode(code, (1 << bits) - 1, bits), Module()
    label, syndromes = Signal(block.cells), range(1 << block.check_bits)
    found = simulated(
        m, label, [s << bits for s in syndromes], [locate(m, block, label).is_located]
    )
    assert found == [[s in block.syndromes.values() for s in syndromes]]


def test_sums_share_their_gates_and_are_no_deeper_for_it():
    m, bits, columns = Module(), Signal(64), data_columns("secded", 64)
    sums = linear(m, [*bits], columns, 8, "sums")
    levels = [statement.lhs for statement in m.elaborate(None).statements["comb"]][:-1]
    # Alone, each of the 8 sums has 26 terms, and so 25 gates on 5 levels.
    assert len(levels) == 5
    assert sum(map(len, levels)) < 0.8 * 8 * 25
    assert simulated(m, bits, [1 << bit for bit in range(64)], [sums]) == [list(columns)]


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_a_planted_fault_in_the_verilog_is_found(name, tmp_path, monkeypatch):
    build(KINDS[name], tmp_path)
    monkeypatch.setattr("memrecode.sim.verification.verify_software", lambda *_, **__: None)
    for block in ("encode", "decode"):
        monkeypatch.setattr("memrecode.sim.verification.blocks", lambda *_, block=block: [block])
        assert verify(tmp_path, simulator="icarus")[block] > 256
        path = tmp_path / f"memrecode_{block}.v"
        # The encoder of masks is only wires, of which the flags are tied low.
        text, planted = re.subn(r" \^ ", " | ", path.read_text(), count=1)
        path.write_text(text if planted else text.replace("6'h00", "6'h20"))
        with pytest.raises(ToolError, match=rf"memrecode_{block} failed in every_entry: vector"):
            verify(tmp_path, simulator="icarus")


def test_the_labels_to_try_hold_dead_rows_every_single_error_and_every_syndrome():
    scheme = row(8, code="secded")
    labels = labels_to_try(scheme)
    assert {0, (1 << 72) - 1} <= set(label_numbers(scheme, labels))
    assert len(set(scheme.row_code.syndrome(labels))) == 256
    errors = label_numbers(scheme, labels ^ scheme.store(scheme.load(labels)))
    assert {1 << cell for cell in range(72)} <= set(errors)


@pytest.mark.parametrize(
    ("name", "right", "wrong", "function"),
    [
        ("lanes", "? 1 : 2", "? 1 : 1", "decode"),
        ("lanes", "stuck[lane]", "stuck[0]", "encode_mapped"),
        ("secded", "i < 22", "i < 21", "decode"),
        ("bch", "j < i", "j < i - 1", "decode"),
        ("in-row", "low + (upper & 1)", "low", "encode"),
        ("masks", "loss < least", "loss <= least", "encode_mapped"),
        (
            "masks-secded",
            "cell < 25; cell++)\n        if (my_impl_inv",
            "cell < 24; cell++)\n        if (my_impl_inv",
            "encode_mapped",
        ),
    ],
)
def test_a_planted_fault_in_the_header_is_found(name, right, wrong, function, tmp_path):
    header = write_header(KINDS[name], tmp_path)
    header.write_text(header.read_text().replace(right, wrong))
    with pytest.raises(ToolError, match=rf"my_tables.h has my_{function}\([\d, ]+\) = "):
        verify_software(tmp_path, KINDS[name], "my")
