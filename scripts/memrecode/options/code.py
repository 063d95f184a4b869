"""The option that names a convolutional code."""

from typing import Any

import click
from click.core import ParameterSource

from model.design.design import Design
from model.errors import InputError
from model.link.code import NAMED_CODES, ConvolutionalCode


class Generators(click.ParamType):
    name = "generators"

    def convert(self, value: Any, param: Any, ctx: Any) -> ConvolutionalCode:
        try:
            return NAMED_CODES.get(str(value)) or ConvolutionalCode.from_octal(str(value))
        except InputError as error:
            self.fail(f"{error}.", param, ctx)


generators_option = click.option(
    "--generators",
    type=Generators(),
    default="umts-half",
    metavar="G1,G2[,G3]",
    help="The convolutional code: octal generators, K from 3 to 9, or 3GPP's umts-half (561,753) "
    "or umts-third (557,663,711). [default: umts-half]",
)


def code_for(design: Design, generators: ConvolutionalCode) -> ConvolutionalCode:
    """The value of `--generators` if it was given, or else any code that `design` records."""
    given = click.get_current_context().get_parameter_source("generators")
    if given is not ParameterSource.DEFAULT or "generators" not in design.origin:
        return generators
    return ConvolutionalCode.from_octal(str(design.origin["generators"]))
