"""What the hardware's windowed traceback costs, against maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.decoder import viterbi_decode
from memrecode.model.receiver.link.framing import depuncture
from memrecode.model.receiver.link.windowed import windowed_decode
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError
from reference.literal import through_memory, transmit

_STEP_DB = 0.1
_BITS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class WindowLoss:
    """Bit errors on the same frames, noise and faults. `noisier` has 0.1 dB less SNR."""

    windowed: int
    likeliest: int
    noisier: int

    @property
    def decibels(self) -> float:
        """The SNR that maximum likelihood can give up before it errs as often as the window."""
        slope = math.log(self.noisier / self.likeliest) / _STEP_DB
        return math.log(self.windowed / self.likeliest) / slope


def window_loss(link: Link, design: Scheme, snr_db: float, *, bits: int) -> WindowLoss:
    """Decode about `bits` both ways, with the LLRs passing through the memory of `design`."""
    code, stored = link.convolutional, design.llr
    if code is None or stored is None:
        raise InputError("a traceback's loss needs a convolutional code and a design for LLRs")
    quantizer, word = stored.quantizer, stored.quantizer.word

    def receive(sent: np.ndarray, snr_db: float, seed: int) -> Ints:
        random = np.random.default_rng([1, seed])
        llrs = quantizer.quantize(transmit(sent, LlrChannel(snr_db, quantizer).sigma, random))
        cells = through_memory(word.words(llrs), design, link, random)
        return word.values(design.load(cells))

    errors = np.zeros(3, np.int64)
    shape = (math.ceil(_BITS_AT_ONCE / link.frame_bits), link.frame_bits)
    for seed in range(math.ceil(bits / math.prod(shape))):
        message = np.random.default_rng([0, seed]).integers(0, 2, shape, dtype=np.uint8)
        sent = code.encode(message)
        llrs, noisier = (receive(sent, snr, seed) for snr in (snr_db, snr_db - _STEP_DB))
        windowed = windowed_decode(code, depuncture(code, llrs))
        decoded = windowed, *(viterbi_decode(each, code) for each in (llrs, noisier))
        errors += [np.count_nonzero(each != message) for each in decoded]
    return WindowLoss(*errors.tolist())
