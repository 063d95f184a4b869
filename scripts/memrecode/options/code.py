"""The options that name a convolutional code and the format of its frames."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import click

from memrecode.model.receiver.link.code import (
    TERMINATIONS,
    UMTS_HALF_RATE,
    ConvolutionalCode,
    octal,
    parse_octal,
)
from memrecode.model.receiver.link.standards import STANDARDS, standard_code
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError
from memrecode.options.group import Topic, option_group

_NAMED_GENERATORS = ("umts-half", "umts-third")


@dataclass(frozen=True)
class CodeOptions:
    """Each is None unless it was given."""

    standard: str | None
    generators: tuple[int, ...] | None
    invert: tuple[int, ...] | None
    termination: str | None
    puncture: str | None

    def code(self, design: Scheme | None = None) -> ConvolutionalCode:
        """Without `--standard` or `--generators`, the rest amend any code that `design` records."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if self.standard:
            return self._of_standard(given.pop("standard"))
        recorded = design.origin.get("generators") if design and not self.generators else None
        base = ConvolutionalCode.from_octal(str(recorded)) if recorded else UMTS_HALF_RATE
        return replace(base, **given)

    def _of_standard(self, name: str) -> ConvolutionalCode:
        code = standard_code(name, self.puncture or "")

        def refuse(option: str, own: str) -> None:
            raise InputError(
                f"--{option} contradicts --standard {name}, which {own}; leave one of them out"
            )

        if self.generators not in (None, code.generators):
            refuse("generators", f"has {octal(code.generators)}")
        if self.invert is not None and set(self.invert) != set(code.invert):
            refuse("invert", f"inverts {octal(code.invert) or 'nothing'} at rate {code.rate}")
        if self.termination not in (None, code.termination, *STANDARDS[name].other_terminations):
            refuse("termination", f"has the termination {code.termination}")
        return replace(code, termination=self.termination or code.termination)


class _Octal(click.ParamType):
    name = "generators"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[int, ...]:
        try:
            return self.parse(str(value))
        except InputError as error:
            self.fail(f"{error}.", param, ctx)

    def parse(self, text: str) -> tuple[int, ...]:
        return parse_octal(text)


class _Generators(_Octal):
    def parse(self, text: str) -> tuple[int, ...]:
        if text in _NAMED_GENERATORS:
            return standard_code(text).generators
        return ConvolutionalCode(parse_octal(text)).generators


code_options = option_group(
    "code_options",
    CodeOptions,
    Topic.CODE.option(
        "--standard",
        type=click.Choice(list(STANDARDS)),
        help="Take the code's generators, inversion and termination from this standard.",
    ),
    Topic.CODE.option(
        "--generators",
        type=_Generators(),
        metavar="G1,G2[,G3]",
        help="The code has these generator polynomials, in octal, with a constraint length from 3 "
        "to 9. The names umts-half (561,753) and umts-third (557,663,711) stand for 3GPP's codes. "
        "[default: umts-half]",
    ),
    Topic.CODE.option(
        "--invert",
        type=_Octal(),
        metavar="G[,G]",
        help="The encoder inverts the output of these generators.",
    ),
    Topic.CODE.option(
        "--termination",
        type=click.Choice(TERMINATIONS),
        help="A frame ends with a tail of zeros (zero), in the state in which it began "
        "(tail-biting), or in any state (truncated). [default: zero]",
    ),
    Topic.CODE.option(
        "--puncture",
        metavar="PATTERN",
        help="Only the coded bits that have a 1 in this repeating pattern are sent, as in 111001. "
        "With --standard, a rate such as 3/4 will do.",
    ),
)


def generators_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `code_options` to a command, which gets their code in the argument `generators`."""

    @functools.wraps(command)
    def resolve(*arguments: Any, code_options: CodeOptions, **given: Any) -> Any:
        return command(*arguments, generators=code_options.code(), **given)

    return code_options(resolve)


def code_for(design: Scheme, generators: ConvolutionalCode) -> ConvolutionalCode:
    """What `generators_option` gave, with any code that `design` records as the default."""
    if "generators" not in design.origin:
        return generators
    given = click.get_current_context().params
    names = (field.name for field in dataclasses.fields(CodeOptions))
    return CodeOptions(*(given[name] for name in names)).code(design)
