"""Telling the user of Verilog that its folder's design file no longer describes."""

from pathlib import Path

from memrecode.model.support.files import UNFINISHED
from memrecode.rtl.export.folder import built_verilog
from memrecode.rtl.export.options import DESIGN_FILE, load_options
from memrecode.terminal.output import Output


def warn_of_other_builds(output: Output, folder: Path) -> None:
    if mark := min(folder.glob(f"*{UNFINISHED}"), default=None):
        output.warn(
            f"a command that wrote {mark.with_suffix('')} was cut short, so files that have a mark "
            f"*{UNFINISHED} may not belong with the others; run it again, or delete them"
        )
    own = load_options(folder).name
    for name in sorted(set(built_verilog(folder).values()) - {own}):
        output.warn(
            f"{folder / name}_*.v are from an earlier build, which {DESIGN_FILE} no longer "
            "describes and verify does not check; give each design a folder of its own"
        )
