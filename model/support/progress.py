"""How long work tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Called with what is being done, and the finished share of it (None if that is unknown)."""


def silent(stage: str, share: float | None) -> None:
    """The `Progress` that tells nobody."""
