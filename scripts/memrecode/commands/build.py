"""`memrecode build`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from memrecode.model.families.design_file import load_as_given, load_design
from memrecode.model.memory.description import word_count
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError
from memrecode.model.support.guard import guarded
from memrecode.options.build import build_options, output_folder_option, without_sizes
from memrecode.options.code import CodeOptions, code_options
from memrecode.options.group import TopicCommand
from memrecode.options.memory import MemoryOptions, warn_of_lanes, wrapper_options
from memrecode.rtl.export.folder import build as write_build
from memrecode.rtl.export.folder import built_verilog
from memrecode.rtl.export.options import DESIGN_FILE, BuildOptions
from memrecode.terminal.other_builds import warn_of_other_builds
from memrecode.terminal.output import Output, Result, reports


@click.command("build", cls=TopicCommand)
@click.argument("design_file", metavar="[DESIGN]", required=False, type=Path)
@wrapper_options
@build_options
@code_options
@output_folder_option
@reports
def main(
    output: Output,
    design_file: Path | None,
    rows: MemoryOptions,
    build: BuildOptions,
    code_options: CodeOptions,
    folder: Path,
) -> Result:
    """Write the scheme in the file DESIGN as Verilog and as a C header.

    A design for a receiver's log-likelihood ratios (LLRs) also gets the receiver's blocks. Their
    convolutional code is the one that the design was made for, unless --standard or --generators
    is given, and a punctured code adds a de-puncturer. Without DESIGN, this writes the LLR memory
    and the receiver of the paper "Data Mapping for Unreliable Memories".

    \b
    Example: memrecode build design.json --name frame --depth 4096 -o rtl/generated
    """
    design = load_design(design_file) if design_file else paper_design()
    design = rows.applied_to(design)
    if design.has_rows:
        build = without_sizes(build)
    else:
        warn_of_lanes(output, memory := rows.memory())
        build = replace(build, depth=word_count(memory))
    if not (design_file and built_verilog(folder)):
        _keep_other_design(folder / DESIGN_FILE, design)
    build = replace(build, code=code_options.code(design))
    files = [str(path) for path in write_build(design, folder, build, progress=output.progress)]
    for path in files:
        output.say(path)
    warn_of_other_builds(output, folder)
    return {"folder": str(folder), "files": files}


def _keep_other_design(path: Path, design: Scheme) -> None:
    """Only a named design may take the place of another, and only in the folder of a build."""
    if not path.exists():
        return
    with suppress(InputError), guarded():
        there = load_as_given(path)
        if (
            replace(there, cost=design.cost, baselines=design.baselines, origin=design.origin)
            == design
        ):
            return
    raise InputError(
        f"{path} holds another design, which this build would replace; name it as DESIGN to build "
        "that, or choose another folder with -o"
    )
