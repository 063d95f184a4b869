# amaranth: UnusedElaboratable=no
"""The LLR memory under schemes other than tables, and above all with verified writes."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest
from amaranth.sim import Simulator

from memrecode import (
    BuildOptions,
    CellFaults,
    Combiner,
    ConvolutionalCode,
    Deinterleaver,
    InputError,
    LlrChannel,
    Quantizer,
    ToolError,
    build,
    verify,
)
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.shuffle import Shuffle
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.reference_buffer import ReferenceBuffer
from memrecode.rtl.export.blocks import blocks
from memrecode.rtl.llr.writer import VerifiedWriter
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.schemes.logic import RetryingLogic

SMALL_CODE = ConvolutionalCode((0o7, 0o5))


@pytest.fixture
def designs(schemes):
    narrow, wide = (LlrChannel(4, Quantizer(bits=bits)) for bits in (3, 8))
    word, byte = narrow.quantizer.word, wide.quantizer.word
    return {
        "ranked": replace(schemes["ranked"], llr=narrow),
        "masks": Masks(word=word, masks=(0b110,), flag_masks=(0b111,), llr=narrow),
        "checked": Masks(
            word=byte, masks=(0xE0,), check="hamming", protected=3, in_word=True, llr=wide
        ),
        "shuffle": Shuffle(word=byte, side_bits=2, llr=wide),
        "ecc": Ecc(word=byte, code="bch", protected=8, llr=wide),
        "mapped": replace(schemes["ranked"], llr=narrow, writes="mapped"),
    }


@pytest.mark.parametrize("name", ["ranked", "masks", "checked", "shuffle"])
def test_the_writer_leaves_what_the_scheme_stores(designs, name):
    design, random = designs[name], np.random.default_rng(0)
    words = random.integers(1 << design.word.bits, size=(64, 2))
    stuck, ones = random.integers(1 << design.cells, size=(2, *words.shape))
    stuck[0], stuck[1], cells = 0, (1 << design.cells) - 1, np.full(words.shape, -1)
    writer = VerifiedWriter(LlrBuffer(design, 64, 2), read_latency=1)

    async def memory(context):
        store, check = writer.store, writer.check
        ports = store.en, store.addr, store.wdata, check.en, check.addr
        async for _, _, stores, address, labels, checks, row in context.tick().sample(*ports):
            read = (cells[row] & ~stuck[row] | ones[row] & stuck[row]).tolist()
            context.set(check.rdata, read if checks else [0, 0])
            if stores:
                cells[address] = list(labels)

    async def frame(context):
        for row, llrs in enumerate(design.word.values(words).tolist()):
            context.set(writer.write.payload, {"row": row, "data": llrs})
            context.set(writer.write.valid, 1)
            await context.tick().until(writer.write.ready)
            context.set(writer.write.valid, 0)
            for _ in range(random.integers(3)):
                await context.tick()
        context.set(writer.frame_written, 1)
        await context.tick()
        context.set(writer.frame_written, 0)
        for clocks in itertools.count():
            assert clocks < 4 * (design.tries + 1)
            if context.get(writer.settled):
                return
            await context.tick()

    simulator = Simulator(writer)
    simulator.add_clock(1e-6)
    simulator.add_process(memory)
    simulator.add_testbench(frame)
    simulator.run()
    assert cells.tolist() == design.store(words, stuck=stuck, ones=ones).tolist()


def test_the_reference_model_writes_around_the_cells_of_each_frame(designs):
    design, addresses = designs["ranked"], np.arange(64)
    reference = ReferenceBuffer(
        LlrBuffer(design, 64), CellFaults.stuck_at(0.4), seed=5, redraw=True
    )
    words = np.random.default_rng(0).integers(8, size=(3, 64))
    stuck, ones = reference.memory.stuck(addresses, seed=5 ^ np.c_[0:3] * 0x9E3779B9 % 2**32)
    expected = design.load(design.store(words, stuck=stuck, ones=ones) & ~stuck | ones)
    read = reference.read(design.word.values(words), addresses)
    assert design.word.words(read).tolist() == expected.tolist()


def test_a_deinterleaver_with_verified_writes(bench, designs):
    block = Deinterleaver(designs["ranked"], depth=256, lanes=2)
    assert bench("deinterleaver", block, designs["ranked"], code=SMALL_CODE, llr_depth=256) > 4000


@pytest.mark.slow
def test_a_fault_in_the_writer_alone_fails_verify(designs, tmp_path, monkeypatch):
    rate = RetryingLogic.rate

    def gives_up_early(self, m, word, attempt, *more):
        rating = rate(self, m, word, attempt, *more)
        return rating._replace(is_done=rating.is_done | (attempt >= 1))

    monkeypatch.setattr(RetryingLogic, "rate", gives_up_early)
    # The other blocks would only take time.
    combiner = {"combiner": lambda: AxiStream(Combiner(designs["ranked"], depth=64))}
    for function in (build, verify):
        monkeypatch.setattr(sys.modules[function.__module__], "blocks", lambda *_: combiner)
    build(designs["ranked"], tmp_path, BuildOptions(code=SMALL_CODE, llr_depth=64))
    with pytest.raises(ToolError, match=r"(?s)memrecode_combiner.*the model gives"):
        verify(tmp_path)


def test_only_a_mapped_writer_lacks_the_blocks_with_an_llr_memory(designs):
    for name, design in designs.items():
        made = set(blocks(design, BuildOptions()))
        assert made > {"quantizer", "viterbi", "wrapper"}
        assert len(made & {"combiner", "deinterleaver", "receiver"}) == 3 * (name != "mapped")
    with pytest.raises(InputError, match="no fault map for a mapped writer"):
        LlrBuffer(designs["mapped"])
