"""The option that chooses a Verilog simulator."""

import click

from sim.runner import SIMULATORS, check_simulator


def _installed(context: click.Context, option: click.Parameter, simulator: str) -> str:
    """Fail before the search, and before a failure page takes an earlier report's place."""
    check_simulator(simulator)
    return simulator


simulator_option = click.option(
    "--simulator",
    type=click.Choice(SIMULATORS),
    default=SIMULATORS[0],
    show_default=True,
    callback=_installed,
    help="Verilator comes with memrecode. Icarus must be installed, and also finds X values.",
)
