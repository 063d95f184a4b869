"""The Viterbi decoder. Its reference model is `model.receiver.link.windowed.windowed_decode`."""

from memrecode.rtl.viterbi.decoder import ViterbiDecoder

__all__ = ["ViterbiDecoder"]
