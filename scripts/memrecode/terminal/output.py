"""What a command shows: text for people or one JSON object, and progress on a terminal."""

import functools
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from memrecode.model.support.guard import note_input
from memrecode.model.support.interrupts import check_interrupted

Result = Mapping[str, object]
_OUTPUT_FLAGS = {"--output", "--plot"}


class Output:
    """The one way from a command to its user."""

    def __init__(self, *, as_json: bool) -> None:
        self.as_json = as_json
        self.terminal = Console(stderr=True, markup=False, highlight=False)
        self._bar: Progress | None = None
        self._stage = ""

    def say(self, text: str = "") -> None:
        """A line of the result. With `--json` it is left out."""
        if not self.as_json:
            self.clear_progress()
            click.echo(printable(text))

    def warn(self, text: str) -> None:
        self.clear_progress()
        click.echo(f"warning: {printable(text)}", err=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        for line in table_lines(header, rows):
            self.say(line)

    def progress(self, stage: str, share: float | None) -> None:
        """The callback that library functions take."""
        if not self.terminal.file.isatty():
            return
        if self._bar is None or stage != self._stage:
            self.clear_progress()
            self._bar = Progress(
                SpinnerColumn(),
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TimeElapsedColumn(),
                console=self.terminal,
                transient=True,
                redirect_stdout=False,
            )
            self._stage = stage
            self._bar.add_task(printable(stage), total=None)
            self._bar.start()
        if share is not None:
            self._bar.update(self._bar.task_ids[0], total=1, completed=share)

    def clear_progress(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def table_lines(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """Aligned columns, never cut to the terminal's width: the first to the left, the rest right."""
    lines = [header, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in lines
    ]


def reports(command: Callable[..., Result]) -> Callable[..., None]:
    """Give a command `--json` and an `Output` as its first argument. It returns the JSON object."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")
    @functools.wraps(command)
    def run(as_json: bool, **options: Any) -> None:
        output = Output(as_json=as_json)
        _note_named_files(click.get_current_context())
        try:
            result = command(output, **options)
        finally:
            output.clear_progress()
        check_interrupted()
        if as_json:
            click.echo(json.dumps(_strict_json(result), indent=2))

    return run


def _note_named_files(context: click.Context) -> None:
    """Each path on the command line but the output is an input, even if it is read only later."""
    for parameter in context.command.params:
        if _OUTPUT_FLAGS.isdisjoint(parameter.opts):
            value = context.params.get(parameter.name or "")
            for each in value if isinstance(value, tuple | list) else [value]:
                if isinstance(each, Path):
                    note_input(each)


def printable(text: str) -> str:
    """Text in which a user's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def _strict_json(value: Any) -> Any:
    """JSON has no infinity, so such a figure becomes null."""
    if isinstance(value, Mapping):
        return {key: _strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
