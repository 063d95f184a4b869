"""`memrecode synth`: a built block's area and speed."""

from dataclasses import asdict
from pathlib import Path

import click

from memrecode.model.support.errors import InputError
from memrecode.model.support.files import read_file
from memrecode.options.build import DEFAULT_FOLDER
from memrecode.options.group import option
from memrecode.rtl.export.options import load_options
from memrecode.rtl.synth.cells import cell_figures
from memrecode.rtl.synth.fpga import FAMILIES, fpga_figures
from memrecode.terminal.output import Output, reports

_MAX_VERILOG_BYTES = 1 << 28


@click.command()
@click.argument("folder", metavar="[DIR]", type=Path, default=DEFAULT_FOLDER)
@option(
    "--block",
    required=True,
    metavar="NAME",
    help="Measure this block, such as encode, ram or viterbi.",
)
@option(
    "--target",
    type=click.Choice([*FAMILIES, "gates"]),
    help="Synthesize for an iCE40 UP5K, for an ECP5-25F at speed grade 6, or to generic gates.",
)
@option(
    "--liberty",
    type=Path,
    multiple=True,
    help="Synthesize to the standard cells in this Liberty file, in place of a --target, and time "
    "them if OpenSTA is installed. It may be gzipped. Repeat it for each file of a library.",
)
@option("--no-route", is_flag=True, help="On an FPGA, measure the area alone, which is quick.")
@option(
    "--seed",
    type=int,
    default=1,
    help="On an FPGA, start the placer from this random seed.",
)
@reports
def main(
    output: Output,
    folder: Path,
    block: str,
    target: str | None,
    liberty: tuple[Path, ...],
    no_route: bool,
    seed: int,
) -> dict[str, object]:
    """Measure the area and speed of a block that `build` wrote into DIR."""
    if bool(target) == bool(liberty):
        raise InputError("give either --target (ice40, ecp5 or gates) or --liberty FILE")
    top = _module(folder, block)
    verilog = read_file(folder / f"{top}.v", limit=_MAX_VERILOG_BYTES).decode(errors="replace")
    if top == load_options(folder).module("top"):
        raise InputError(
            f"{top} holds macros, which only your own flow can place and time; measure the block "
            "wrapper, which is its logic"
        )
    heading = {"module": top, "target": target or "liberty"}

    if target in FAMILIES:
        fpga = fpga_figures(
            verilog, top, target, route=not no_route, seed=seed, progress=output.progress
        )
        if fpga.excess:
            output.warn(f"{top} does not fit the device: it needs {', '.join(fpga.excess)}")
        if fpga.hold_violations:
            output.warn(
                f"{top} has {fpga.hold_violations:,} hold violations as it was routed, so it would "
                "fail at any clock rate; try another --seed"
            )
        speed = f"{fpga.fmax_mhz:.1f}" if fpga.fmax_mhz else "not routed"
        rows = [("LUTs", f"{fpga.luts:,}"), ("flip-flops", f"{fpga.ffs:,}")]
        rows += [("block RAMs", str(fpga.brams)), ("multipliers", str(fpga.dsps)), ("MHz", speed)]
        output.table([top, fpga.device], rows)
        return heading | asdict(fpga)

    cells = cell_figures(verilog, top, liberty=liberty, progress=output.progress, warn=output.warn)
    rows = [
        ("cells", f"{cells.cells:,}"),
        ("of them flip-flops", f"{cells.ffs:,}"),
        ("area" if liberty else "area in NAND2 gates", f"{cells.area:,.1f}"),
        ("logic depth", str(cells.logic_depth)),
        ("RAM bits, not in the area", f"{cells.ram_bits:,}"),
    ]
    if cells.longest_path:
        rows += [("longest path in ns", f"{cells.delay_ns:.3f}"), ("from", cells.longest_path)]
        rows += [("area as timed, with buffers", f"{cells.buffered_area:,.1f}")]
    names = [path.name for path in liberty] or ["generic gates"]
    output.table([top, names[0] if len(names) == 1 else f"{len(names)} Liberty files"], rows)
    return heading | asdict(cells)


def _module(folder: Path, block: str) -> str:
    """The module that `block` names, with or without the build's prefix."""
    prefix = load_options(folder).module("")
    blocks = sorted(path.stem.removeprefix(prefix) for path in folder.glob(f"{prefix}*.v"))
    for name in (block, block.removeprefix(prefix)):
        if name in blocks:
            return prefix + name
    raise InputError(f"{folder} has no block {block!r}; it has {', '.join(blocks) or 'none'}")
