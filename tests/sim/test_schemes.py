"""Every kind of scheme in hardware: against the model, with a planted fault, and by proof."""

import re
from pathlib import Path

import numpy as np
import pytest
from amaranth import Const
from amaranth.sim import Simulator

from memrecode import BuildOptions, Decoder, Encoder, InputError, Ram, ToolError, build, verify
from memrecode.model.families.design_file import design_text
from memrecode.rtl.export.options import options_text
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.proofs.solver import Counterexample
from memrecode.sim.proofs.wrapper import prove_sound_row
from memrecode.sim.proofs.write_bound import prove_writes_end
from memrecode.sim.proving import prove_build
from memrecode.sim.runner import run_bench
from memrecode.sim.stimuli import labels_to_try, words_to_try


def test_the_codec_computes_what_the_model_does(scheme):
    """In Amaranth's simulator, which is quick to start. The exported Verilog is tried below."""
    random = np.random.default_rng(0)
    words, labels = (random.choice(each(scheme), 150) for each in (words_to_try, labels_to_try))
    for block, port, given, wanted in (
        (Encoder(scheme), "word", words, {"label": scheme.store(words)}),
        (Decoder(scheme), "label", labels, {"word": scheme.load(labels), **scheme.flags(labels)}),
    ):
        found = []

        async def bench(context, block=block, port=port, given=given, wanted=wanted, found=found):
            for value in given.tolist():
                context.set(getattr(block, port), value)
                found.append([context.get(getattr(block, name)) for name in wanted])

        simulator = Simulator(block)
        simulator.add_testbench(bench)
        simulator.run()
        assert found == np.transpose(list(wanted.values())).tolist()


# One example of each kind, and of each way in which a verified writer measures its miss.
BUILT = {
    "hamming": 2,
    "masks": 1,
    "flags": 1,
    "checked": 3,
    "shuffle": 1,
    "ranked": 2,
    "range-masks": 1,
    "range-in-word": 1,
    "mapped": 1,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT)
def test_a_build_passes_and_fails_with_a_planted_fault(schemes, name, tmp_path):
    design = schemes[name]
    build(design, tmp_path, BuildOptions(name="t", depth=20, read_latency=BUILT[name]))
    blocks = {"encode", "decode", "wrapper", *["ram", "faulty_ram"] * (design.writes == "blind")}
    assert set(verify(tmp_path, simulator="icarus")) == blocks
    assert len(prove_build(tmp_path)) == 2 + design.lossless
    path = tmp_path / "t_decode.v"
    text, planted = re.subn(
        r" \^ (?=\w)| \? ",
        lambda f: " | " if "^" in f[0] else " == 0 ? ",
        path.read_text(),
        count=1,
    )
    assert planted
    path.write_text(text)
    with pytest.raises(ToolError, match=r"t_decode failed in every_entry: vector \d+"):
        verify(tmp_path, simulator="icarus")


def test_verify_proves_the_verilog_in_the_folder(schemes, memrecode, monkeypatch):
    monkeypatch.setattr("memrecode.sim.verification.run_bench", lambda *_, **__: 1)
    build(schemes["masks"], "out", BuildOptions(depth=4))
    assert len(memrecode("verify", "out", "--prove", "--json").json["proven"]) == 3
    encoder = Path("out/memrecode_encode.v")
    encoder.write_text(encoder.read_text().replace("8'h98", "8'h18"))
    finished = memrecode("verify", "out", "--prove")
    assert (finished.status, "it is false that" in finished.stderr) == (1, True)


def miswired(wrapper, miswire):
    elaborate = wrapper.elaborate

    def elaborate_wrongly(platform):
        miswire(m := elaborate(platform), wrapper)
        return m

    wrapper.elaborate = elaborate_wrongly
    return wrapper


def answer_every_read(m, wrapper):
    m.d.comb += wrapper.rsp_valid.eq(wrapper.mem_en & ~wrapper.mem_we)


def follow_the_requests_address(m, wrapper):
    m.d.comb += wrapper.mem_addr.eq(wrapper.req_addr)


def count_nothing(m, wrapper):
    m.d.sync += wrapper.inexact_writes.eq(0)


@pytest.mark.parametrize(
    ("miswire", "port"),
    [
        (None, None),
        (follow_the_requests_address, "mem_addr"),
        pytest.param(answer_every_read, "rsp_valid", marks=pytest.mark.slow),
        pytest.param(count_nothing, "inexact_writes", marks=pytest.mark.slow),
    ],
)
def test_the_bench_follows_a_verified_write_access_for_access(schemes, miswire, port):
    design, options = schemes["ranked"], BuildOptions(depth=8)
    wrapper = miswired(Wrapper(design, depth=8), miswire or (lambda *_: None))
    files = {"design.json": design_text(design), "build.json": options_text(options)}
    job = (verilog(wrapper, "w"), "w", "memrecode.sim.benches.wrapper")
    if not miswire:
        assert run_bench(*job, files=files) > 5000
        return
    with pytest.raises(ToolError, match=port):
        run_bench(*job, files=files)


def proofs(design, latency, broken=lambda text: text):
    wrapper = Wrapper(design, depth=1024, read_latency=latency)
    source = (
        broken(verilog(wrapper, "w"))
        + verilog(Encoder(design), "e")
        + verilog(Decoder(design), "d")
    )
    return (
        lambda: prove_writes_end(source, "w", wrapper),
        lambda: prove_sound_row(source, "w", wrapper, encoder="e", decoder="d"),
    )


@pytest.mark.parametrize(("name", "latency"), [("masks", 1), ("shuffle", 3), ("hamming", 2)])
def test_a_write_ends_and_a_sound_row_reads_back(schemes, name, latency):
    for prove in proofs(schemes[name], latency):
        prove()


def test_a_writer_that_never_gives_up_is_found(schemes):
    def never_the_last_try(text):
        changed, count = re.subn(r"attempt >= 2'h3", "1'h0", text)
        assert count == 1
        return changed

    writes_end, sound_row = proofs(schemes["shuffle"], 1, never_the_last_try)
    sound_row()
    with pytest.raises(ToolError, match="ends within 9 accesses"):
        writes_end()


def test_a_writer_that_leaves_a_sound_row_is_found(schemes, monkeypatch):
    monkeypatch.setattr(
        "memrecode.rtl.schemes.logic.distance", lambda m, word, a, b: (a ^ b) | Const(2)
    )
    with pytest.raises(Counterexample, match="sound row"):
        proofs(schemes["masks"], 1)[1]()


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_the_blind_memories_refuse_a_writer_that_must_know_the_faults(schemes):
    with pytest.raises(InputError, match="verified writer; use Wrapper"):
        Ram(schemes["masks"], depth=8)
