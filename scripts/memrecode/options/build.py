"""The options that shape the Verilog."""

import click

from memrecode.options.group import option_group
from rtl.build_options import BuildOptions

build_options = option_group(
    "build",
    BuildOptions,
    click.option(
        "--name", default=BuildOptions.name, show_default=True, help="Prefix of each module's name."
    ),
    click.option(
        "--depth", default=BuildOptions.depth, show_default=True, help="Words in a memory."
    ),
    click.option(
        "--lanes", default=BuildOptions.lanes, show_default=True, help="Words in its row."
    ),
)
