"""How arguments reach the library, and how a long call is watched."""

import math
import numbers
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from . import _core
from ._errors import UsageError

FilePath: TypeAlias = "str | os.PathLike[str]"
Length: TypeAlias = "float | str"
Progress: TypeAlias = "bool | Callable[[int, int], object] | None"
Value = TypeVar("Value")

SETTINGS: Mapping[str, str] = {key: meaning for key, _, meaning, _ in _core.settings}
"""The meaning of each keyword argument that is a key of a recipe."""

_REPEATABLE = {key for key, _, _, repeatable in _core.settings if repeatable}
_LENGTHS = {key for key, form, _, _ in _core.settings if re.match(r"L\b|U$|LEVEL|RADIUS|REGION|DX|X0", form)}
_PATIENCE_S = 2  # before a call shows its progress unasked
_GLANCE_S = 0.1


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_text(value: Any, unit: str = "") -> str:
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return f"{value}{unit}"
    if isinstance(value, numbers.Real):
        return f"{float(value)!r}{unit}"
    if is_path(value):
        return str(os.fspath(value))
    if isinstance(value, Iterable):
        return ",".join(as_text(item, unit) for item in value)
    raise UsageError(f"{value!r} is neither a number nor a text.")


def as_settings(arguments: Mapping[str, Any]) -> dict[str, list[str]]:
    settings = {}
    for key, value in arguments.items():
        if value is None:
            continue
        is_list = key in _REPEATABLE and isinstance(value, (list, tuple))
        items = value if is_list and not any(isinstance(item, numbers.Real) for item in value) else [value]
        settings[key] = [as_text(item, "um" if key in _LENGTHS else "") for item in items]
    return settings


def as_names(names: str | Iterable[str] | None) -> list[str] | None:
    if names is None:
        return None
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else [str(name) for name in names]


def as_table(table: Any) -> Any:
    """A file as it is; a DataFrame, or a mapping of columns, as its headings and rows."""
    if is_path(table):
        return table

    def cell(value: Any) -> float | str:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value)
        return math.nan if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)

    columns = [(str(name), [cell(value) for value in values]) for name, values in table.items()]
    if len({len(values) for _, values in columns}) > 1:
        raise UsageError("The columns of the table differ in length.")
    return [name for name, _ in columns], [list(row) for row in zip(*(values for _, values in columns))]


@contextmanager
def scratch_file(name: str, text: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(text, encoding="utf-8")
        yield path


def _show(done: int, count: int, seconds: float) -> None:
    print(f"\rAsperity: {f'{done} of {count}, ' if count else ''}{seconds:.0f} s", end="", file=sys.stderr, flush=True)


def call(function: Callable[..., Value], *arguments: Any, jobs: int = 0, progress: Progress = None) -> Value:
    """Works in another thread, so that this one can show progress and take Ctrl-C.

    A job over scans then stops after those in hand. Any other ends unseen, and its result is dropped.
    """
    if not isinstance(jobs, numbers.Integral) or jobs < 0:
        raise UsageError(f"`jobs` is {jobs!r}, but must be a whole number of 0 or more.", "jobs")
    job = _core.Job()
    job.threads = int(jobs)
    outcome: Future[Value] = Future()

    def work() -> None:
        try:
            outcome.set_result(function(job, *arguments))
        except BaseException as error:
            outcome.set_exception(error)

    finished = threading.Event()
    outcome.add_done_callback(lambda _: finished.set())
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start, shown = time.monotonic(), False
    threading.Thread(target=work, name="asperity").start()
    try:
        while not finished.wait(_GLANCE_S):
            seconds = time.monotonic() - start
            if callable(progress):
                progress(*job.progress())
            elif progress or (progress is None and is_watched and seconds > _PATIENCE_S):
                _show(*job.progress(), seconds)
                shown = True
        if callable(progress):
            progress(*job.progress())
    finally:
        job.cancel()
        if shown:
            print("\r" + " " * 40 + "\r", end="", file=sys.stderr, flush=True)
    return outcome.result()
