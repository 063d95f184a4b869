"""Groups of options: by topic in a command's help, and as one object in its arguments."""

import dataclasses
import enum
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Topic(enum.Enum):
    """The headings of a command's help, in their order. A plain `option` is common."""

    COMMON = "Common options"
    BUDGET = "Further limits of the budget"
    FAULTS = "Other kinds of fault"
    READING = "Reading the data"
    COST = "Measuring the error"
    ENERGY = "Yield, supply voltage and energy"
    SEARCH = "The search"
    HARDWARE = "The Verilog"
    SIMULATION = "The length of the simulation"
    LLR = "A receiver's log-likelihood ratios (LLRs)"
    CODE = "A receiver's convolutional code"
    RECEIVER = "A receiver's Verilog"

    def option(self, *flags: str, **attributes: Any) -> Decorator:
        """A `click.option` that a `TopicCommand` lists under this heading.

        Its help ends with its default, and calls an integer N and a path FILE.
        """
        kind = attributes.get("type", type(attributes.get("default")))
        attributes.setdefault("metavar", {int: "N", Path: "FILE"}.get(kind))
        attributes.setdefault("show_default", "[default:" not in attributes.get("help", ""))
        return click.option(*flags, cls=_TopicOption, topic=self, **attributes)


option = Topic.COMMON.option


class _TopicOption(click.Option):
    def __init__(self, *arguments: Any, topic: Topic, **attributes: Any) -> None:
        super().__init__(*arguments, **attributes)
        self.topic = topic


class TopicCommand(click.Command):
    """A command whose help lists its options by topic."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records: dict[Topic, list[tuple[str, str]]] = {topic: [] for topic in Topic}
        for each in self.get_params(ctx):
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx)):
                records[getattr(each, "topic", Topic.COMMON)].append(record)
        for topic in filter(records.get, Topic):
            with formatter.section(topic.value):
                formatter.write_dl(records[topic], col_max=22)


class SpreadingCommand(click.Command):
    """Lets `spread` take all the files that follow it, as a shell's pattern gives them."""

    spread: str

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeated: list[str] = []
        for argument in args:
            if repeated[-2:-1] == [self.spread] and not argument.startswith("-"):
                repeated.append(self.spread)
            repeated.append(argument)
        return super().parse_args(ctx, repeated)


def option_group(name: str, holder: Any, *options: Decorator, swept: str = "") -> Decorator:
    """Add `options` to a command, which gets them as the dataclass `holder` in argument `name`.

    If the field `swept` is named, its option lists values, and the argument is a list with a
    `holder` for each. Where that option was not given, the list has one.
    """
    fields = [field.name for field in dataclasses.fields(holder)]

    def hold(values: dict[str, Any]) -> Any:
        if not swept:
            return holder(**values)
        return [holder(**values | {swept: value}) for value in values[swept] or [None]]

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gather(*arguments: Any, **given: Any) -> Any:
            values = {field: given.pop(field) for field in fields if field in given}
            return command(*arguments, **given, **{name: hold(values)})

        decorated: Callable[..., Any] = gather
        for add in reversed(options):
            decorated = add(decorated)
        return decorated

    return decorate
