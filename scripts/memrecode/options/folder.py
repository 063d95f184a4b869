"""The folder that `run` and `build` write to, and that `verify` and `synth` read."""

from pathlib import Path

import click

DEFAULT_FOLDER = Path("memrecode-out")

output_folder_option = click.option(
    "-o",
    "--output",
    "folder",
    type=Path,
    metavar="DIR",
    default=DEFAULT_FOLDER,
    show_default=True,
    help="Where the files go.",
)
