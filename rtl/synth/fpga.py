"""A block's size and speed on an FPGA."""

from dataclasses import dataclass
from pathlib import Path

from memrecode.model.support.errors import check_choice, check_integer
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.synth.netlist import NETLIST_FILE, synthesize
from memrecode.rtl.synth.routing import Report, read_report
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.yosys import run_tool


@dataclass(frozen=True)
class _Family:
    device: str
    synthesis: str
    router_options: tuple[str, ...]
    flip_flop: str
    flip_flop_pins: tuple[str, str, str]
    block_ram: str
    multiplier: str


FAMILIES = {
    "ice40": _Family(
        device="iCE40 UP5K",
        synthesis="synth_ice40",
        router_options=("--up5k", "--package", "sg48", "--freq", "48"),
        flip_flop="SB_DFF",
        flip_flop_pins=("C", "D", "Q"),
        block_ram="SB_RAM40_4K",
        multiplier="SB_MAC16",
    ),
    "ecp5": _Family(
        device="ECP5-25F, speed grade 6",
        # Wide LUTs take several LUT4s each, and ABC spends them on paths that do not need them.
        synthesis="synth_ecp5 -nowidelut",
        router_options=("--25k", "--speed", "6", "--package", "CABGA381", "--freq", "150"),
        flip_flop="TRELLIS_FF",
        flip_flop_pins=("CLK", "DI", "Q"),
        block_ram="DP16KD",
        multiplier="MULT18X18D",
    ),
}


@dataclass(frozen=True)
class FpgaFigures:
    """`luts` are SB_LUT4 on iCE40. On ECP5 they are TRELLIS_COMB, with carry cells and LUT RAM.

    `fmax_mhz` is the routed speed with a flip-flop on every port; those are not in `ffs`. It is
    None without routing, and if the block does not fit: `excess` then says what is lacking.
    `hold_violations` counts the routed paths that are too fast, and is None in the same cases.
    """

    device: str
    luts: int
    ffs: int
    brams: int
    dsps: int
    fmax_mhz: float | None
    hold_violations: int | None
    excess: list[str]


def fpga_figures(
    verilog: str,
    top: str,
    family: str,
    *,
    route: bool = True,
    seed: int = 1,
    progress: Progress = silent,
) -> FpgaFigures:
    """Measure the module `top`, which has one clock named `clk` or none, on `ice40` or `ecp5`."""
    check_choice("the FPGA family", family, FAMILIES)
    check_integer("seed", seed, 0, 2**31 - 1)
    chosen = FAMILIES[family]
    with workspace() as folder:
        commands = [f"{chosen.synthesis} -top {top}"]
        netlist = synthesize(verilog, top, commands, folder, progress, for_fpga=True)
        flip_flops = len(netlist.cells(chosen.flip_flop))
        netlist.register_ports(chosen.flip_flop, chosen.flip_flop_pins)
        (folder / NETLIST_FILE).write_text(netlist.json())

        progress(f"Packing {top}", None)
        packed, routed = _nextpnr(family, ["--pack-only"], folder, progress), None
        if route and not packed.excess:
            progress(f"Placing and routing {top}", None)
            routed = _nextpnr(family, ["--seed", str(seed)], folder, progress)
    return FpgaFigures(
        device=chosen.device,
        luts=packed.used.get("TRELLIS_COMB", len(netlist.cells("SB_LUT4"))),
        ffs=flip_flops,
        brams=len(netlist.cells(chosen.block_ram)),
        dsps=len(netlist.cells(chosen.multiplier)),
        fmax_mhz=round(routed.fmax_mhz, 2) if routed and routed.fmax_mhz else None,
        hold_violations=routed.hold_violations if routed else None,
        excess=packed.excess,
    )


def _nextpnr(family: str, options: list[str], folder: Path, progress: Progress) -> Report:
    report, log = folder / "report.json", folder / "nextpnr.log"
    files = ["--json", NETLIST_FILE, "--report", report.name, "--log", log.name]
    arguments = [*FAMILIES[family].router_options, "--timing-allow-fail", *files, *options]
    run_tool(f"nextpnr-{family}", arguments, folder, progress=progress)
    return read_report(report, log)
