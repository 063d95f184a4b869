"""The options that make the data a receiver's quantized LLRs."""

from dataclasses import dataclass

from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.support.errors import InputError
from memrecode.options.group import Topic, option_group
from memrecode.options.numbers import Delta, SnrList


@dataclass(frozen=True)
class LlrOptions:
    llr: bool = False
    snr: tuple[float, ...] | None = None
    delta: float | str | None = None
    fraction_bits: int | None = None

    def channels(self, bits: int | None) -> list[LlrChannel]:
        """One channel for each SNR. With `--delta auto`, their δ is still to be chosen."""
        if self.snr is None or self.delta is None:
            raise InputError("--llr needs --snr and --delta, as in --llr --snr 5 --delta 0.6")
        quantizer = Quantizer(
            bits=Quantizer.bits if bits is None else bits,
            delta=Quantizer.delta if isinstance(self.delta, str) else self.delta,
            fraction_bits=self.fraction_bits or 0,
        )
        return [LlrChannel(snr, quantizer) for snr in self.snr]


llr_options = option_group(
    "llr",
    LlrOptions,
    Topic.LLR.option(
        "--llr",
        is_flag=True,
        help="In place of a file, take as the data the LLRs of binary phase-shift keying in white "
        "Gaussian noise. They have 3 bits unless --bits is given.",
    ),
    Topic.LLR.option(
        "--snr",
        type=SnrList(),
        metavar="DB",
        help="The channel has this signal-to-noise ratio, 1/σ² in dB. With several, as in "
        "FIRST:LAST:STEP, one design has to serve them all.",
    ),
    Topic.LLR.option(
        "--delta",
        type=Delta(),
        metavar="D|auto",
        help="Set the quantizer's scale δ, which multiplies each LLR before it is rounded. With "
        "auto, the search chooses it.",
    ),
    Topic.LLR.option(
        "--fraction-bits",
        type=int,
        help="This many of an LLR's bits lie after the binary point. [default: 0]",
    ),
)
