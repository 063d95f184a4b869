"""Masks: a few XOR gates to read, and an adder more to try the neighbouring words."""

from amaranth import Cat, Const, Module, Mux, Value

from memrecode.model.families.masks.scheme import Masks
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.schemes.c_text import c_loop, c_mask, c_neighbours
from memrecode.rtl.schemes.ecc import (
    c_code,
    c_code_flags,
    c_corrected,
    c_saturated,
    corrected,
    delivered,
    with_checks,
)
from memrecode.rtl.schemes.logic import Flags, RetryingLogic


class MasksLogic(RetryingLogic[Masks]):
    kind = Masks.kind

    def label(self, m: Module, word: Value, attempt: Value) -> Value:
        scheme, lowest = self.scheme, self.scheme.dropped_bits
        flags, step = attempt[: len(scheme.flag_masks)], attempt[len(scheme.flag_masks) :]
        if len(step):
            # The steps 0, 1, 2, 3, … are the offsets 0, −1, +1, −2, …
            offset = Cat(step[1:] ^ step[0].replicate(len(step) - 1), step[0]).as_signed()
            word = wire(m, Cat(word[:lowest], word[lowest:] + offset), "tried", len(word))
        cells = word
        for chooser, mask in zip([*word[lowest:]], scheme.masks, strict=False):
            cells ^= _chosen(chooser, mask, len(word))
        for flag, mask in zip(flags, scheme.flag_masks, strict=True):
            cells ^= _chosen(flag, mask, len(word))
        masked = wire(m, Cat(cells, flags), "masked")
        return with_checks(m, scheme.block_code, masked) if scheme.block_code else masked

    def decode(self, m: Module, label: Value) -> tuple[Value, Flags]:
        scheme, bits = self.scheme, self.scheme.word.bits
        data, flags = corrected(m, scheme.block_code, label) if scheme.block_code else (label, {})
        word = data[:bits]
        for flag, mask in zip(data[bits:], scheme.flag_masks, strict=True):
            word ^= _chosen(flag, mask, bits)
        for bit, mask in enumerate(scheme.masks, scheme.dropped_bits):
            word = wire(m, word, f"unmasked_below_{bit}")
            word ^= _chosen(word[bit], mask, bits)
        return delivered(m, scheme, word, flags), flags

    def tolerance(self, m: Module, word: Value, attempt: Value) -> Value:
        flags, dropped = len(self.scheme.flag_masks), self.scheme.dropped_bits
        steps = attempt >> flags, (attempt + 1) >> flags
        this, following = ((step + 1) >> 1 for step in steps)
        # With dropped bits, half a step past this word is half a step short of the next.
        return Cat(Const((1 << dropped) // 2, dropped), this) if dropped else following

    def c_helpers(self, name: str) -> list[str]:
        code, word = self.scheme.block_code, self.scheme.word
        own = c_code(code, name) if code else [c_neighbours(word, name)]
        return own + super().c_helpers(name)

    def c_label(self, name: str) -> str:
        scheme, flags = self.scheme, len(self.scheme.flag_masks)
        lowest, bits = scheme.dropped_bits, scheme.word.bits
        lines = [
            f"uint64_t step = attempt >> {flags}, flags = attempt & {c_mask(flags)};",
            f"word = (word + ((step >> 1 ^ (0 - (step & 1))) << {lowest})) & {c_mask(bits)};",
            f"uint64_t cells = word | flags << {bits};",
            *_c_inversions("word", lowest, scheme.masks),
            *_c_inversions("flags", 0, scheme.flag_masks),
            f"return {name}_impl_add_checks(cells);" if scheme.block_code else "return cells;",
        ]
        return "\n".join(lines)

    def c_decode(self, name: str) -> str:
        scheme = self.scheme
        lines = [
            *_c_inversions("cells", scheme.word.bits, scheme.flag_masks),
            *_c_inversions("cells", scheme.dropped_bits, scheme.masks),
            f"{c_saturated(scheme.dropping)}return cells & {c_mask(scheme.word.bits)};",
        ]
        return (c_corrected(name, scheme.fallback) if scheme.block_code else "") + "\n".join(lines)

    def c_flags(self, name: str) -> str:
        return c_code_flags(name) if self.scheme.block_code else super().c_flags(name)

    def c_near_labels(self, name: str) -> str:
        scheme, count = self.scheme, len(self.scheme.masks)
        if scheme.block_code:
            return super().c_near_labels(name)
        body = f"""
uint64_t flags = masks >> {count}, low = masks & {c_mask(count)}, nearby[3];
uint64_t forced = (choice.stuck | {c_mask(count)}) & {c_mask(scheme.word.bits)};
uint64_t inverted = {name}_impl_try(low, flags) ^ low;
uint64_t bits = ((choice.ones ^ inverted) & forced) >> {count} << {count} | low;
for (int at = 0, found = {name}_impl_neighbours(word, forced, bits, nearby); at < found; at++)
    {name}_impl_offer(&choice, nearby[at] ^ inverted);
"""
        return c_loop("masks", 1 << (count + len(scheme.flag_masks)), body)


def _chosen(chooser: Value, mask: int, bits: int) -> Value:
    return Mux(chooser, Const(mask, bits), 0)


def _c_inversions(choosers: str, first: int, masks: tuple[int, ...]) -> list[str]:
    return [
        f"if ({choosers} >> {bit} & 1) cells ^= {mask:#x}u;"
        for bit, mask in enumerate(masks, first)
    ]
