from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from . import _core
from ._calls import FilePath, Progress, as_settings, call, is_path
from ._errors import warn
from ._result import Result
from ._surface import Scan, Surface, scan_and_settings


class Evaluation(Result):
    """`parameters` maps a symbol to its value, or to None with the cause in `reasons`. The surfaces are read-only."""

    def __init__(self, report: _core.Report, primary: Any, roughness: Any) -> None:
        super().__init__(report)
        self.parameters: dict[str, float | None] = self.data["parameters"]
        self.reasons: dict[str, str] = self.data["reasons"]
        self.settings: dict[str, Any] = self.data["settings"]
        self.primary: Surface | None = primary and Surface._of(primary)
        self.roughness: Surface | None = roughness and Surface._of(roughness)


class Batch(Result):
    """`results` has a dict for each file, and `to_frame()` a row."""

    def __init__(self, report: _core.Report) -> None:
        super().__init__(report)
        self.results: list[dict[str, Any]] = self.data["results"]
        failed = [result["error"] for result in self.results if result["status"] == "failed"]
        warned = sum(bool(result["warnings"]) for result in self.results)
        warn(self.warnings)
        if failed:
            warn([f"{len(failed)} of {len(self.results)} files failed, the first because: {failed[0]}"])
        if warned:
            warn([f"{warned} of {len(self.results)} files have warnings, which their results give."])


def evaluate(scan: Scan | Surface | FilePath, *, recipe: FilePath | None = None, jobs: int = 0,
             **settings: Any) -> Evaluation:
    """Removes the form, filters, and computes the parameters of one scan. What is not set is chosen by the standard.

    >>> evaluate("shaft.x3p", lambda_c="0.8mm", limit="Ra<=0.8um").parameters["Ra"]
    """
    source, chosen = scan_and_settings(scan, recipe, settings)
    if "crop" in chosen:
        source = replace(source, surface=source.surface.crop(*chosen["crop"]))
    result = Evaluation(*call(_core.evaluate, source._parts(), chosen, jobs=jobs))
    warn(result.warnings)
    return result


def as_paths(paths: FilePath | Iterable[FilePath]) -> list[Any]:
    return [paths] if is_path(paths) else list(paths)  # type: ignore[arg-type]


def analyze(paths: FilePath | Iterable[FilePath], *, recipe: FilePath | None = None, out: FilePath | None = None,
            pages: bool = True, jobs: int = 0, progress: Progress = None, **settings: Any) -> Batch:
    """Evaluates files and folders. A file that fails gets a row that says why.

    With `out`, the results are written there, and a later call evaluates only what has changed. `pages=False` spares
    the report's page for each scan. `progress` is True, False, or a function of the files done and all files.
    """
    values = {"out": out, "pages": pages}
    result = Batch(call(_core.analyze, as_paths(paths), (recipe, as_settings(settings)), values, jobs=jobs,
                        progress=progress))
    if out is not None:
        result.publish(out)
    return result
