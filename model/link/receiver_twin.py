"""The bit-exact twin of the hardware receiver."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from model.link.buffer_twin import BufferTwin
from model.link.code import UMTS_HALF_RATE, ConvolutionalCode
from model.link.fixed_point import FixedPoint
from model.link.windowed import windowed_decode


def receive(
    memory: BufferTwin,
    soft_codes: ArrayLike,
    delta_code: int,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    fixed_point: FixedPoint | None = None,
) -> NDArray[np.uint8]:
    """The bits decoded from frames of soft values along the last axis, in the order on the air."""
    fixed = fixed_point or FixedPoint()
    llrs = memory.deinterleave(fixed.quantize(memory.buffer.quantizer, soft_codes, delta_code))
    erasures = np.zeros((*llrs.shape[:-1], -llrs.shape[-1] % code.outputs), llrs.dtype)
    return windowed_decode(code, np.concatenate([llrs, erasures], axis=-1))
