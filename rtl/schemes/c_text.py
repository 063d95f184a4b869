"""Pieces of C99 that C++ accepts too, and the arithmetic of `model.data.words` in that C."""

import textwrap
from collections.abc import Sequence

from memrecode.model.data.words import NOT_FINITE, WordFormat, float_format, number_format


def c_function(result: str, name: str, arguments: str, body: str) -> str:
    return f"static inline {result} {name}({arguments})\n{{\n{_indented(body)}\n}}"


def c_loop(counter: str, count: int, body: str) -> str:
    return c_block(f"for (uint64_t {counter} = 0; {counter} < {count}; {counter}++)", body)


def c_block(head: str, body: str) -> str:
    return f"{head} {{\n{_indented(body)}\n}}"


def c_table(name: str, entries: Sequence[int], bits: int) -> str:
    text = _indented(textwrap.fill(", ".join(map(str, entries)), 96))
    return f"static const {c_type(bits)} {name}[{len(entries)}] = {{\n{text}\n}};"


def c_type(bits: int) -> str:
    return f"uint{max(8, 1 << (bits - 1).bit_length())}_t"


def c_mask(bits: int) -> str:
    """A literal with that many ones."""
    return f"{(1 << bits) - 1:#x}u"


def c_value(word: WordFormat, name: str) -> str:
    """The function `NAME_impl_value`, which stands for `finite_values`."""
    sign = f"{word.top_bit:#x}u"
    body = {
        "unsigned": "return (double)word;",
        "offset": f"return (double)word - {word.top_bit}.0;",
        "twos": f"return (double)(word ^ {sign}) - {word.top_bit}.0;",
        "sign-magnitude": f"return word & {sign} ? -(double)(word ^ {sign}) : (double)word;",
    }[number_format(word)]
    if floats := float_format(word):
        width, bias = floats.mantissa_bits, (1 << (floats.exponent_bits - 1)) - 1
        body = f"""
uint64_t magnitude = word & ~(uint64_t){sign}, exponent = magnitude >> {width};
if (magnitude > {word.words(word.maximum):#x}u) return {NOT_FINITE};
double value = (double)((magnitude & {c_mask(width)}) | (uint64_t)(exponent > 0) << {width});
for (value *= {2.0 ** (1 - bias - width)!r}; exponent > 1; exponent--) value *= 2;
return word & {sign} ? -value : value;
"""
    return c_function("double", f"{name}_impl_value", "uint64_t word", body)


def c_neighbours(word: WordFormat, name: str) -> str:
    """The function `NAME_impl_neighbours`, which fills `nearby` and returns its length."""
    has_sign = number_format(word) == "sign-magnitude"
    turn = f"{word.top_bit * (word.format == 'twos'):#x}u"
    other_sign = f"nearby[2] = (~word & {word.top_bit:#x}u & ~forced) | bits;\n"
    body = f"""
uint64_t target = word ^ {turn}, fixed = bits ^ ({turn} & forced);
uint64_t open = {c_mask(word.bits)} & ~forced, below = (target ^ fixed) & forced;
for (int shift = 1; shift < 32; shift *= 2) below |= below >> shift;
uint64_t start = target & open & ~below;
int too_high = ((fixed | start) & ~(below >> 1)) > (target & ~(below >> 1));
nearby[0] = ((too_high ? (start - 1) & open : start | (open & below)) | fixed) ^ {turn};
nearby[1] = ((too_high || !below ? start : ((start | forced | below) + 1) & open) | fixed) ^ {turn};
{other_sign * has_sign}return {2 + has_sign};
"""
    arguments = "uint64_t word, uint64_t forced, uint64_t bits, uint64_t nearby[3]"
    return c_function("int", f"{name}_impl_neighbours", arguments, body)


def _indented(text: str) -> str:
    return textwrap.indent(text.strip("\n"), "    ")
