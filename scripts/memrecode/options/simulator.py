"""The option that chooses a Verilog simulator."""

import click

from sim.runner import SIMULATORS

simulator_option = click.option(
    "--simulator",
    type=click.Choice(SIMULATORS),
    default=SIMULATORS[0],
    show_default=True,
    help="Verilator comes with memrecode. Icarus must be installed, and also finds X values.",
)
