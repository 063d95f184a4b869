"""`memrecode verify`."""

from pathlib import Path

import click

from memrecode.options.build import DEFAULT_FOLDER, simulator_option
from memrecode.options.group import SpreadingCommand
from memrecode.sim.proving import prove_build
from memrecode.sim.verification import verify, verify_macro_model
from memrecode.terminal.other_builds import warn_of_other_builds
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import show_verification


class _Command(SpreadingCommand):
    spread = "--macro-model"


@click.command("verify", cls=_Command)
@click.argument("folder", metavar="[DIR]", type=Path, default=DEFAULT_FOLDER)
@simulator_option
@click.option(
    "--prove",
    is_flag=True,
    help="Also prove formally, for all inputs, that the encoder, the decoder and the wrapper keep "
    "their promises.",
)
@click.option(
    "--macro-model",
    "models",
    type=Path,
    multiple=True,
    metavar="FILE…",
    help="Also simulate PREFIX_top under Icarus with these Verilog files, which hold your own "
    "model of the macro. Name DIR before them.",
)
@reports
def main(
    output: Output, folder: Path, simulator: str, prove: bool, models: tuple[Path, ...]
) -> Result:
    """Check the Verilog and the C header in DIR against the reference model of DIR/design.json.

    At the first block or file that differs, this names the test vector or the line, and exits
    with status 1.
    """
    with_model = verify_macro_model(folder, models) if models else None
    vectors = verify(folder, simulator=simulator, progress=output.progress)
    warn_of_other_builds(output, folder)
    output.table(
        ["Block", "test vectors"], ([name, f"{count:,}"] for name, count in vectors.items())
    )
    result = show_verification(output, vectors, simulator)
    if with_model:
        output.say(f"The top passes {with_model:,} test vectors with your model, under icarus.")
        result |= {"macro_model_vectors": with_model}
    proven = prove_build(folder, output.progress) if prove else []
    for claim in proven:
        output.say(f"Proven: {claim}.")
    if prove and not proven:
        output.say("Nothing is proven of lossy tables in a build without a wrapper; build again.")
    return result | {"proven": proven}
