"""Writing a design as Verilog. `python -m rtl.build` is the same as `memrecode build`."""

import sys
from importlib.metadata import entry_points

from memrecode.rtl.export.folder import build

__all__ = ["build"]

if __name__ == "__main__":
    # Arguments are parsed in one place, so hand over to the installed command.
    command = entry_points(group="console_scripts")["memrecode"].load()
    command(["build", *sys.argv[1:]], prog_name="memrecode")
