from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from . import _core
from ._calls import FilePath, as_names, as_settings, as_table, as_text, call, scratch_file
from ._errors import warn
from ._result import Result, write_whole


class Predicted(NamedTuple):
    """With the interval for one new reading, if the model states its uncertainty."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class EmpiricalModel:
    """Equations for roughness in the settings of a cut. `text` is the content of its file."""

    text: str = field(repr=False)

    @classmethod
    def read(cls, path: FilePath) -> EmpiricalModel:
        return cls(Path(path).read_text(encoding="utf-8-sig"))

    def save(self, path: FilePath) -> None:
        write_whole(path, self.text.encode())

    def predict(self, at: Mapping[str, float | str], confidence: float = 0.95) -> dict[str, Predicted]:
        """Each response, at a value for every factor."""
        setting = "".join(f"{name}={as_text(value)};" for name, value in at.items())
        with scratch_file("model.json", self.text) as path:
            values, warnings = _core.predict_empirical(path, setting, confidence)
        warn(warnings)
        return {name: Predicted(*value) for name, value in values.items()}


class Fit(Result):
    """`coefficients` maps each term of the first response to its coefficient; `data` has all else."""

    def __init__(self, report: _core.Report, model: str) -> None:
        super().__init__(report)
        self.model = EmpiricalModel(model)
        self.coefficients: dict[str, float] = {
            term["name"] + (f" ({term['piece']})" if "piece" in term else ""): term["coefficient"]
            for term in self.data["terms"]}


def fit(table: Any, response: str | Iterable[str], factors: str | Iterable[str], *, model: str = "linear",
        terms: str | Iterable[str] | None = None, categorical: str | Iterable[str] | None = None,
        run: str | Iterable[str] | None = None, means: bool = False, break_factor: str | None = None,
        breaks: Sequence[float] = (), remove_above: float | None = None, roles: Mapping[str, str] | None = None,
        nose_radius: float | None = None, **settings: Any) -> Fit:
    """Fits an equation to a table of experiments: a file, a DataFrame or a dict of columns.

    >>> fit(frame, "Ra", ["vc", "f"], model="quadratic").model.predict({"vc": 80, "f": 0.1})
    """
    values = dict(response=as_names(response), factors=as_names(factors), model=model, terms=as_names(terms),
                  categorical=as_names(categorical), run=as_names(run), means=means, break_factor=break_factor,
                  breaks=list(breaks), remove_above=remove_above, roles=list((roles or {}).items()),
                  nose_radius=nose_radius)
    report, text, warnings = call(_core.fit, as_table(table), as_settings(settings), values)
    warn(warnings)
    return Fit(report, text)
