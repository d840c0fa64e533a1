import sys
import warnings
from collections.abc import Iterable


class Error(Exception):
    """An input could not be processed. `setting` is the keyword argument that the message names, or empty."""

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


class UsageError(Error, ValueError):
    """An argument is wrong whatever the input."""


class NotAScan(Error):
    """The file is plainly something else, such as a picture."""


class AsperityWarning(UserWarning):
    """A finding that may change how a number is to be read."""


def warn(texts: Iterable[str]) -> None:
    """Blames the first line outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for text in texts:
        warnings.warn(text, AsperityWarning, stacklevel=level)
