from __future__ import annotations

import html
import io
import json
import os
import warnings
from pathlib import Path
from typing import Any

from . import _core
from ._calls import FilePath, call
from ._errors import Error, UsageError, warn

_ENDINGS = (".txt", ".json", ".html", ".pdf", ".xlsx")  # in the order of the library's ReportFormat


def write_whole(path: FilePath, content: bytes) -> None:
    target = Path(path).resolve()
    draft = target.with_name(f".asperity-{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


class Result:
    """What every job returns. `data` is the command's JSON for the same job.

    A pickled result keeps its numbers, surfaces, tables and HTML report, but can write no PDF, workbook or folder.
    """

    def __init__(self, report: _core.Report) -> None:
        self._report: _core.Report | None = report
        self._kept: dict[str, bytes] = {}
        self._tables: dict[str, str] = {}
        self.data: dict[str, Any] = json.loads(self._content(".json"))

    def _live_report(self) -> _core.Report:
        if self._report is None:
            raise Error("This result was pickled, so write its PDF, workbook or folder where it is made.")
        return self._report

    def _content(self, ending: str) -> bytes:
        return self._kept.get(ending) or call(self._live_report().content, _ENDINGS.index(ending))

    def __getstate__(self) -> dict[str, Any]:
        if self._report is None:
            return self.__dict__
        kept = {ending: self._content(ending) for ending in _ENDINGS[:3]}
        return self.__dict__ | {"_report": None, "_kept": kept, "_tables": {t: self._csv(t) for t in self.tables}}

    @property
    def warnings(self) -> list[str]:
        return list(self.data.get("warnings", []))

    @property
    def passed(self) -> bool | None:
        """Whether all limits are met; None without limits. What cannot be judged has not passed."""
        verdict = self.data.get("verdict")
        return None if verdict is None else bool(verdict == "pass")

    @property
    def tables(self) -> list[str]:
        """The names that `to_frame` takes."""
        return self._report.tables() if self._report else list(self._tables)

    def _csv(self, table: str) -> str:
        return self._tables.get(table) or call(self._live_report().csv, table)

    def to_frame(self, table: str | None = None) -> Any:
        """One of the command's tables, by default the first, as a pandas DataFrame. Headings carry their unit."""
        import pandas
        text = io.StringIO(self._csv(table or self.tables[0]))
        with warnings.catch_warnings():  # before pandas 3.1, the last digit needs this argument
            warnings.filterwarnings("ignore", ".*float_precision")
            return pandas.read_csv(text, float_precision="round_trip", keep_default_na=False, na_values=[""])

    def save(self, path: FilePath) -> None:
        """Writes the report as .html or .pdf, the tables as .xlsx, or the numbers as .json or .txt."""
        ending = Path(path).suffix.lower()
        if ending not in _ENDINGS:
            raise UsageError(f"{os.fspath(path)} must end in one of {', '.join(_ENDINGS)}.")
        write_whole(path, self._content(ending))

    def publish(self, out: FilePath, *, pdf: bool = False, xlsx: bool = False, plots: str = "") -> None:
        """Writes the folder that the command would, all of its files or none."""
        warn(call(self._live_report().publish, out, pdf, xlsx, plots))

    def __str__(self) -> str:
        return self._content(".txt").decode(errors="replace")

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        page = html.escape(self._content(".html").decode(errors="replace"))
        return f'<div><iframe sandbox="allow-scripts" style="width:100%;height:640px" srcdoc="{page}"></iframe></div>'
