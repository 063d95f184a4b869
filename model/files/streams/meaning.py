"""From a memory's contents to samples: the width of its words, and what their bits mean."""

from dataclasses import replace

import numpy as np

from memrecode.model.data.floats import FLOAT_FORMATS
from memrecode.model.data.words import MAX_BITS, WordFormat
from memrecode.model.files.streams.contents import Contents, as_words
from memrecode.model.files.streams.options import BITS_FOR_REALS, ReadOptions
from memrecode.model.files.streams.signedness import UNCLEAR, apparent_format
from memrecode.model.files.streams.stream import Stream, chunks_of
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

# Without a known width, fewer words than this say too little about where the top bit is.
_ENOUGH_WORDS = 32


def contents_stream(path: PathLike, contents: Contents, options: ReadOptions) -> Stream:
    if floats := FLOAT_FORMATS.get(options.format or ""):
        options = replace(options, bits=floats.bits)
    # Verilog takes each number of such a file for a word.
    is_verilog = options.file_type in ("readmemh", "readmemb") and not options.byte_order
    size = options.word_bytes or (1 if is_verilog else None)
    contents = as_words(path, contents, options.bits, size, options.byte_order)
    numbers, notes = contents.numbers, contents.notes
    addresses = contents.addresses
    if addresses is None and (contents.first or contents.depth or contents.unknown is not None):
        addresses = contents.first + np.arange(numbers.size)
    if contents.depth and (unlisted := contents.depth - numbers.size):
        notes += (f"addresses that the file gives no word are left out: {unlisted:,}",)
    if contents.unknown is not None:
        assert addresses is not None
        numbers, addresses = numbers[~contents.unknown], addresses[~contents.unknown]
        notes += (f"words with unknown (x, z) bits are left out: {contents.unknown.sum():,}",)
        if not numbers.size:
            raise InputError(f"{path}: every word has unknown (x, z) bits; name other data")
    stream = Stream(
        kind=contents.kind,
        count=numbers.size,
        chunks=chunks_of(numbers),
        notes=notes,
        addresses=addresses,
        depth=max(contents.depth or 0, contents.last + 1),
    )
    if numbers.dtype.kind == "u" and not contents.format:
        if floats and contents.width not in (None, floats.bits):
            raise InputError(
                f"{path} has words of {contents.width} bits, and {options.format} words have "
                f"{floats.bits}; choose another {parameter('format')}"
            )
        return _patterns(path, stream, replace(contents, numbers=numbers), options)
    if contents.full_scale and contents.width:
        word = WordFormat(contents.width, contents.format or "twos")
        is_declared = options.allows(word)
        return replace(stream, word=word, full_scale=contents.full_scale) if is_declared else stream
    is_whole = numbers.dtype.kind != "f" or np.array_equal(numbers, np.rint(numbers))
    if contents.width and contents.width <= MAX_BITS and (is_whole or options.bits is None):
        word = WordFormat(max(contents.width, 2), contents.format or "twos")
        return replace(stream, word=word)
    if contents.default_format == "twos" and not options.format and numbers.min() >= 0:
        is_exact = is_whole and options.scale is None and not options.has_own_scales
        needed = int(np.clip(numbers.max(), 1, 1 << (MAX_BITS - 2))).bit_length() + 1
        return replace(stream, word=WordFormat(needed if is_exact else BITS_FOR_REALS, "twos"))
    return stream


def _patterns(path: PathLike, stream: Stream, contents: Contents, options: ReadOptions) -> Stream:
    largest = int(contents.numbers.max())
    needed, known_bits = max(largest.bit_length(), 2), options.bits or contents.width
    if not options.bits and (contents.width or 0) > MAX_BITS:
        raise InputError(
            f"{path} has words of {contents.width} bits, and samples have at most {MAX_BITS}; "
            f"split the words, or give {parameter('bits')} if only the lowest bits are in use"
        )
    if needed > (limit := options.bits or MAX_BITS):
        remedy = f"give {parameter('bits', needed)}" if needed <= MAX_BITS else "split the words"
        remedy = (
            f"choose another {parameter('format')}" if options.format in FLOAT_FORMATS else remedy
        )
        raise InputError(f"{path}: the word {largest:x} does not fit {limit} bits; {remedy}")
    bits = max(known_bits or min(contents.digit_bits or needed, MAX_BITS), 2)
    # Scripts also write bit patterns as signed decimals, and then some lie past the largest value.
    stated = (
        None if contents.default_format == "twos" and needed >= bits else contents.default_format
    )
    word, notes = WordFormat(bits, options.format or stated or "unsigned"), stream.notes
    words = contents.numbers.view(np.int64)
    sign = _apparent_sign(words, contents, known_bits, needed)
    if options.format is None and stated == "unsigned" and sign:
        notes += (
            "the file states unsigned words, but they look signed; if they are, give "
            f"{parameter('format', 'twos' if sign == UNCLEAR else sign)}",
        )
    if options.format is None and not stated:
        if sign == UNCLEAR:
            raise InputError(
                f"{path} does not say whether its words are signed, and they could be either; "
                f"give {parameter('format', 'twos')} or {parameter('format', 'unsigned')}"
            )
        if sign:
            raise InputError(
                f"{path} does not say what its words mean, and they look signed; give "
                f"{parameter('format', sign)}, or {parameter('format', 'unsigned')} if they are "
                "not"
            )
        notes += (f"the words are taken as unsigned; {parameter('format')} sets another meaning",)
    if not known_bits:
        # Three digits may hold a 10-bit word, whose sign is then not their top bit.
        if needed < bits and (word.format == "offset" or (sign and word.minimum)):
            raise InputError(
                f"{path}: no word sets bit {bits - 1}, so the top bit may be a lower one; set "
                f"{parameter('bits')} to the width ({needed} to {bits})"
            )
        why = "what the digits hold" if contents.digit_bits else "the fewest that fit"
        notes += (f"{bits} bits are {why}; {parameter('bits')} sets the width",)
    if options.scale is not None:
        raise InputError(f"{path} holds words and not real values; leave out {parameter('scale')}")
    values = chunks_of(word.values(words))
    return replace(stream, chunks=values, word=word, notes=notes, holds_words=True)


def _apparent_sign(words: Ints, contents: Contents, bits: int | None, needed: int) -> str | None:
    """A signed format, `UNCLEAR`, or None where nothing speaks against unsigned words."""
    if contents.width and needed < contents.width:
        return None
    is_decimal = contents.radix == 10
    is_top_bit = needed == (bits or contents.digit_bits)
    are_few = words.size < _ENOUGH_WORDS
    if is_decimal and not is_top_bit and are_few:
        return None
    # One large word among a few does not overrule a declaration, unless it is near -1.
    is_lone = np.count_nonzero(words >> (needed - 1)) == 1 and (words.max() * 8) >> needed < 7
    if contents.declared_unsigned and are_few and is_lone:
        return None
    format = apparent_format(words, needed)
    # Any few words in two heaps can pass for sign and magnitude at some width.
    if format == "sign-magnitude" and are_few and needed + 4 <= (contents.digit_bits or 0):
        return None
    if format != UNCLEAR:
        return None if format == "unsigned" else format
    if is_decimal:  # Whoever writes decimal can write a minus sign.
        return None
    # Narrow signed words under padding digits reach -1 or near it, and are half negative. One
    # unused bit is ordinary headroom.
    is_balanced = 0.35 < np.mean(words >> (needed - 1)) < 0.65 and words.max() >> (needed - 2) == 3
    may_be_narrow = not bits and not are_few and is_balanced and needed + 1 != contents.digit_bits
    return UNCLEAR if is_top_bit or may_be_narrow else None
