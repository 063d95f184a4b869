"""Types of option for lists of SNRs, large counts, and δ."""

import math
from decimal import Decimal
from typing import Any

import click

_MAX_SNRS = 1000


class SnrList(click.ParamType):
    """Numbers and ranges, as in 2,3:6:0.5. A range includes its end, and steps by 1 unless told."""

    name = "snrs"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        snrs: dict[float, None] = {}
        for part in str(value).split(","):
            # In decimal, so that 0:1:0.1 has 0.3 and not 0.30000000000000004.
            numbers = [_decimal(text) for text in part.split(":")]
            given = [number for number in numbers if number is not None]
            if len(given) != len(numbers) or len(given) > 3:
                self.fail(f"{part!r} is neither a number nor FIRST:LAST:STEP.", param, ctx)
            first, last, step = [*given, Decimal(1)][:3] if given[1:] else [*given * 2, Decimal(1)]
            if not float(step) or (last - first) / step < 0:
                self.fail(
                    f"the steps of {part!r} never reach its end; write FIRST:LAST:STEP.", param, ctx
                )
            count = int((last - first) / step) + 1
            if len(snrs) + count > _MAX_SNRS:
                self.fail(f"that is over {_MAX_SNRS} SNRs; use larger steps.", param, ctx)
            snrs |= dict.fromkeys(float(first + index * step) for index in range(count))
        return tuple(snrs)


class Count(click.ParamType):
    """A whole number, which may be written as 1e9."""

    name = "count"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        number = _decimal(str(value))
        if number is None or number != number.to_integral_value():
            self.fail(f"{value!r} is not a whole number, such as 1000 or 1e9.", param, ctx)
        return int(number)


class Delta(click.ParamType):
    """A number, or "auto"."""

    name = "delta"

    def convert(self, value: Any, param: Any, ctx: Any) -> float | str:
        if value == "auto":
            return value
        if (number := _decimal(str(value))) is None:
            self.fail(f"{value!r} is neither a number nor auto.", param, ctx)
        return float(number)


def _decimal(text: str) -> Decimal | None:
    try:
        return Decimal(text) if math.isfinite(float(text)) else None
    except (ValueError, ArithmeticError):
        return None
