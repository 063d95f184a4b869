"""Passing several options to a command as one object."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option_group(name: str, holder: Any, *options: Decorator) -> Decorator:
    """Add `options` to a command, which gets them as the dataclass `holder` in argument `name`."""
    fields = [field.name for field in dataclasses.fields(holder)]

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gather(*arguments: Any, **given: Any) -> Any:
            values = {field: given.pop(field) for field in fields if field in given}
            return command(*arguments, **given, **{name: holder(**values)})

        decorated: Callable[..., Any] = gather
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate
