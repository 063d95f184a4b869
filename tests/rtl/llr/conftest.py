import pytest

from memrecode.model.families.design_file import design_text
from memrecode.rtl.export.options import DESIGN_FILE, OPTIONS_FILE, BuildOptions, options_text
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.runner import run_bench


@pytest.fixture
def bench():
    """Exports `block`, runs the bench `name` on it, and returns how many vectors it checked."""

    def run(name, block, design, simulator="verilator", edit=str, **options):
        files = {
            DESIGN_FILE: design_text(design),
            OPTIONS_FILE: options_text(BuildOptions(**options)),
        }
        source = edit(verilog(AxiStream(block), name))
        settings = {"memory_latency": block.memory.latency} if hasattr(block, "memory") else {}
        return run_bench(
            source,
            name,
            f"memrecode.sim.benches.{name}",
            simulator=simulator,
            settings=settings,
            files=files,
        )

    return run
