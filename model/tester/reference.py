"""What a tester counts, worked out without one."""

from dataclasses import replace

import numpy as np

from memrecode.model.families.tables.design import tabulated
from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.chain import slice_bits
from memrecode.model.receiver.link.interleaver import interleave
from memrecode.model.receiver.link.reference_buffer import ReferenceBuffer, receive
from memrecode.model.support.arrays import Ints
from memrecode.model.tester.config import MemorySetup, ReceiverParameters, Run
from memrecode.model.tester.generators import Xoroshiro, prbs
from memrecode.model.tester.noise import LOOKUP_STEPS, NoiseTable

_FRAMES_AT_ONCE = 256


def count(parameters: ReceiverParameters, run: Run) -> Counts:
    """The counters of a tester with these `parameters` after `run`."""
    run.check_fits(parameters)
    setup, fixed, table = run.memory, parameters.fixed_point, NoiseTable.of(run.channel, parameters)
    memory = ReferenceBuffer(
        _buffer(parameters, setup),
        setup.rounded_faults(parameters),
        fault_map=setup.filled_map(parameters),
        seed=setup.seed,
        redraw=run.redraw,
    )
    lanes = [_Lane(table, run.noise_seed(lane)) for lane in range(parameters.lanes)]

    def heard(sent: np.ndarray) -> Ints:
        samples = np.stack([lane.draw(sent.size // len(lanes)) for lane in lanes], axis=-1)
        return np.where(sent, -1, 1) * samples.reshape(sent.shape)

    total, data_seed = Counts(), run.data_seed
    for first in range(0, run.frames, _FRAMES_AT_ONCE):
        frames = min(_FRAMES_AT_ONCE, run.frames - first)
        bits, data_seed = prbs(data_seed, frames * run.frame_bits)
        bits = bits.reshape(frames, run.frame_bits)
        if run.experiment == "conv":
            soft = heard(interleave(parameters.code.encode(bits)))
            decided = receive(memory, soft, table.delta, parameters.code, fixed)
        else:
            soft = heard(np.stack([bits, bits], axis=1))
            llrs = fixed.quantize(parameters.buffer.quantizer, soft, table.delta)
            second = llrs[:, 1] * (run.experiment == "rep")
            decided = slice_bits(memory.combine(llrs[:, 0], second))
        total += Counts.of(np.count_nonzero(decided != bits, axis=1))
    return total + Counts(corrupted_words=memory.corrupted_words)


def _buffer(parameters: ReceiverParameters, setup: MemorySetup) -> LlrBuffer:
    design = replace(
        tabulated(parameters.buffer.design), encode=setup.design.encode, decode=setup.design.decode
    )
    return replace(parameters.buffer, design=design)


class _Lane:
    def __init__(self, table: NoiseTable, seed: list[int]) -> None:
        self._table, self._generator = table, Xoroshiro.seeded(seed)
        self._words = self._generator.words(LOOKUP_STEPS)

    def draw(self, count: int) -> Ints:
        self._words = np.concatenate([self._words[-LOOKUP_STEPS:], self._generator.words(count)])
        return self._table.samples(self._words)
