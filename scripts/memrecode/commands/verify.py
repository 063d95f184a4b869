"""`memrecode verify`."""

from pathlib import Path

import click

from memrecode.options.build import DEFAULT_FOLDER, simulator_option
from memrecode.sim.proving import prove_build
from memrecode.sim.verification import verify
from memrecode.terminal.other_builds import warn_of_other_builds
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import show_verification


@click.command("verify")
@click.argument("folder", metavar="[DIR]", type=Path, default=DEFAULT_FOLDER)
@simulator_option
@click.option(
    "--prove",
    is_flag=True,
    help="Also prove formally, for all inputs, that the encoder, the decoder and the wrapper keep "
    "their promises.",
)
@reports
def main(output: Output, folder: Path, simulator: str, prove: bool) -> Result:
    """Check the Verilog and the C header in DIR against the reference model of DIR/design.json.

    At the first block or file that differs, this names the test vector or the line, and exits
    with status 1.
    """
    vectors = verify(folder, simulator=simulator, progress=output.progress)
    warn_of_other_builds(output, folder)
    output.table(
        ["Block", "test vectors"], ([name, f"{count:,}"] for name, count in vectors.items())
    )
    result = show_verification(output, vectors, simulator)
    proven = prove_build(folder, output.progress) if prove else []
    for claim in proven:
        output.say(f"Proven: {claim}.")
    if prove and not proven:
        output.say("Nothing is proven of lossy tables in a build without a wrapper; build again.")
    return result | {"proven": proven}
