"""`memrecode build`."""

from dataclasses import replace
from pathlib import Path

import click

from memrecode.options.build import build_options
from memrecode.options.code import code_for, generators_option
from memrecode.options.folder import output_folder_option
from memrecode.other_builds import warn_of_other_builds
from memrecode.output import Output, Result, reports
from model.design.file import load_design
from model.link.code import ConvolutionalCode
from model.search.llr import paper_design
from rtl.build import build as write_build
from rtl.build_options import BuildOptions


@click.command("build")
@click.argument("design_file", metavar="[DESIGN]", required=False, type=Path)
@build_options
@generators_option
@output_folder_option
@reports
def main(
    output: Output,
    design_file: Path | None,
    build: BuildOptions,
    generators: ConvolutionalCode,
    folder: Path,
) -> Result:
    """Write DESIGN as Verilog. With no design, write the paper's LLR memory and receiver.

    The decoder's code is the one that the tables were made for, unless --generators is given.

    \b
    Example: memrecode build design.json --name frame --depth 4096 -o rtl/generated
    """
    design = load_design(design_file) if design_file else paper_design()
    build = replace(build, code=code_for(design, generators))
    files = [str(path) for path in write_build(design, folder, build, progress=output.progress)]
    for path in files:
        output.say(path)
    warn_of_other_builds(output, folder)
    return {"folder": str(folder), "files": files}
