"""The `memrecode` command. It imports a subcommand only to run it, so that help is instant."""

import gc
import io
import json
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import Any, NoReturn

import click

_SUMMARIES = {
    "run": "Recommend a scheme within a budget, as verified Verilog.",
    "compare": "Do the same, but write only the report and the designs.",
    "optimize": "Find the tables, or another scheme, for data and faults.",
    "evaluate": "Score a design on other data or faults.",
    "inject": "Write a file again as one faulty chip would return it.",
    "image": "Write the cells to load into one chip.",
    "build": "Write a design as Verilog.",
    "verify": "Check built Verilog against the model.",
    "synth": "Measure a block's area and speed.",
    "faults": "Turn memory dumps into a fault map or a voltage curve.",
    "ber": "Simulate error rates over a range of SNRs.",
    "viterbi": "Decode frames of LLRs.",
    "paper": "Reproduce the paper's figures.",
    "board": "Run fault-injection experiments on an FPGA.",
}
_FAILED, _BAD_INPUT, _SIGNALLED = 1, 2, 128
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUMMARIES:
            return None
        return import_module(f"memrecode.commands.{cmd_name}").main

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))

    def invoke(self, ctx: click.Context) -> Any:
        from memrecode.model.support.errors import spelling
        from memrecode.model.support.guard import guarded
        from memrecode.terminal.flags import flag

        with spelling(flag), guarded():
            return super().invoke(ctx)

    def main(self, args: Sequence[str] | None = None, *rest: Any, **options: Any) -> NoReturn:
        """Run a command, and turn each failure that is the user's to read into one line."""
        is_process = args is None
        args = sys.argv[1:] if args is None else list(args)
        options["standalone_mode"] = False
        # NumPy's idle threads would spin, and take the cores from the compiler and the benches.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
        # Amaranth makes millions of lasting objects, which the collector would scan over and over.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Not every locale has Greek letters.
            sys.stdout.reconfigure(errors="replace")
        signals: list[int] = []
        with ExitStack() as stack:
            try:
                if args and args[0] in _SUMMARIES:
                    signals = _listen(stack, until_exit=is_process)
                message, status = self._outcome(args, *rest, **options)
                if signals:
                    raise KeyboardInterrupt
            except BaseException as error:
                # On its way out, an interrupt may have turned into any other exception.
                if not (signals or isinstance(error, click.Abort | KeyboardInterrupt)):
                    raise
                message, status = "interrupted", _SIGNALLED + (signals or [signal.SIGINT])[0]
                if is_process:  # Amaranth would warn of each block that was left half built.
                    warnings.simplefilter("ignore")
        if message is None:
            sys.exit(status)
        from memrecode.terminal.output import printable

        click.echo(f"error: {printable(message)}", err=True)
        if "--json" in args:
            click.echo(json.dumps({"error": message}))
        sys.exit(status)

    def _outcome(self, args: list[str], *rest: Any, **options: Any) -> tuple[str | None, int]:
        """What went wrong, if that is yet to be said, and the exit status."""
        try:
            return None, super().main(args, *rest, **options) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return None, _BAD_INPUT
        except click.UsageError as error:
            hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
            return error.format_message() + hint, _BAD_INPUT
        except MemoryError:
            return "out of memory; free some, or ask for smaller tables or data", _FAILED
        except (ValueError, RuntimeError, OSError) as error:
            from memrecode.model.support.errors import InputError, ToolError

            if not isinstance(error, InputError | ToolError | OSError):
                raise
            return str(error), _BAD_INPUT if isinstance(error, InputError) else _FAILED


def _listen(stack: ExitStack, *, until_exit: bool) -> list[int]:
    """Ctrl-C waits for the library's import, which could swallow it. Windows has no such wait."""
    with ExitStack() as waiting:
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            waiting.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        from memrecode.model.support.interrupts import listening

        return stack.enter_context(listening(until_exit=until_exit))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="memrecode")
def main() -> None:
    """The best way to store words in a memory with faulty cells, as verified Verilog."""
