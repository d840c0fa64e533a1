from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from . import _core
from ._calls import FilePath, Length, Progress, as_names, as_settings, as_table, as_text, call, is_path, scratch_file
from ._errors import Error, UsageError, warn
from ._evaluation import Batch, as_paths
from ._result import Result
from ._surface import Scan, Surface, scan_and_settings

Process: TypeAlias = "FilePath | Mapping[str, Mapping[str, Any]]"


@dataclass(frozen=True)
class StochasticModel:
    """What real surfaces have beyond their kinematics. `text` is the content of its file."""

    text: str = field(repr=False)

    @classmethod
    def read(cls, path: FilePath) -> StochasticModel:
        return cls(_core.check_stochastic_model(path))

    def save(self, path: FilePath) -> None:
        _core.write_stochastic_model(path, self.text)


def _model_text(model: StochasticModel | FilePath | None) -> str | None:
    if model is None:
        return None
    return (model if isinstance(model, StochasticModel) else StochasticModel.read(model)).text


def _process_parts(process: Process, changes: Mapping[str, Any] | None = None) -> Any:
    tables = process.items() if isinstance(process, Mapping) else []
    keys = [(f"{table}.{key}", value) for table, values in tables for key, value in values.items()]
    texts = [(key, as_text(value)) for key, value in [*keys, *(changes or {}).items()]]
    return None if isinstance(process, Mapping) else process, texts


@contextmanager
def _process_file(process: Process) -> Iterator[FilePath]:
    if not isinstance(process, Mapping):
        yield process
        return
    lines = [f"{json.dumps(table)}.{json.dumps(key)} = {json.dumps(value, default=os.path.abspath)}\n"
             for table, values in process.items() for key, value in values.items()]
    with scratch_file("process.toml", "".join(lines)) as path:
        yield path


class Simulation(Result):
    """`surface` is what the process leaves, with the model's remainder if there is one, and `kinematic` is without."""

    def __init__(self, report: _core.Report, scan: Any, kinematic: Any) -> None:
        super().__init__(report)
        self.scan = Scan._of(scan)
        self.surface = self.scan.surface
        self.kinematic = Surface._of(kinematic)
        self.parameters: dict[str, float | None] = self.data["parameters"]


def simulate(process: Process, *, set: Mapping[str, Any] | None = None, model: StochasticModel | FilePath | None = None,
             force: float | None = None, at: Mapping[str, float] | None = None, realisations: int | None = None,
             seed: int = 1, recipe: FilePath | None = None, jobs: int = 0, **settings: Any) -> Simulation:
    """The surface that milling or turning leaves. `process` is a process file, or its tables as a dict of dicts.

    `set` replaces keys of the process. `force` (in N), `at` and `realisations` serve the `model`.

    >>> simulate("cut.toml", set={"feed_per_rev_mm": 0.12}, model="model.json").parameters["Ra"]
    """
    if model is None and (force is not None or at or realisations is not None):
        raise UsageError("`force`, `at` and `realisations` need a `model`.", "model")
    values = dict(model=_model_text(model), force=force, at=at and dict(at), realisations=realisations, seed=seed)
    result = Simulation(*call(_core.simulate, _process_parts(process, set), (recipe, as_settings(settings)), values,
                              jobs=jobs))
    warn(result.warnings)
    return result


class Comparison(Result):
    """`findings` is the scan's element of the command's results. Unless it `matches`, only `measured` is set.

    The difference is the measured surface less the kinematic one, and the remainder is its stochastic part.
    """

    def __init__(self, report: _core.Report, *surfaces: Any) -> None:
        super().__init__(report)
        self.findings: dict[str, Any] = self.data["results"][0]
        self.matches: bool = self.findings["alignment"]["converged"]
        made: list[Surface | None] = [parts and Surface._of(parts) for parts in surfaces]
        self.measured, self.kinematic, self.difference, self.remainder = made

    @property
    def warnings(self) -> list[str]:
        mismatch = [] if self.matches else [self.findings["alignment"]["diagnosis"]]
        return [*mismatch, *super().warnings, *self.findings["warnings"]]


def compare(scan: Scan | Surface | FilePath | Iterable[FilePath], process: Process | None = None, *,
            simulated: Scan | Surface | FilePath | None = None, model: StochasticModel | FilePath | None = None,
            force: float | None = None, seed: int = 1, rigid: bool = False, trace_angle: float | None = None,
            section: Sequence[float] = (), reference: Sequence[Length] | str | None = None,
            reference_height: Length = 0, recipe: FilePath | None = None, jobs: int = 0, progress: Progress = None,
            **settings: Any) -> Comparison | Batch:
    """Aligns a scan with the simulation of its `process`, or with a `simulated` surface, and explains the difference.

    One scan gives a Comparison. A folder or a list of files, with a process, gives a Batch. Angles are in degrees.
    """
    if (process is None) == (simulated is None):
        raise UsageError("Give either `process` or `simulated`.", "process")
    values: dict[str, Any] = dict(rigid=rigid, trace_angle=trace_angle, sections=list(section), force=force, seed=seed)
    if reference is not None:
        values["reference"] = as_text(reference, "um"), as_text(reference_height, "um")
    with ExitStack() as files:
        if text := _model_text(model):
            values["model"] = files.enter_context(scratch_file("model.json", text))
        if not isinstance(scan, (Scan, Surface)) and not (is_path(scan) and not os.path.isdir(as_paths(scan)[0])):
            if process is None:
                raise UsageError("Several scans need a `process`.", "process")
            return Batch(call(_core.compare_files, as_paths(scan), files.enter_context(_process_file(process)),
                              (recipe, as_settings(settings)), values, jobs=jobs, progress=progress))
        source, chosen = scan_and_settings(scan, recipe, settings)  # type: ignore[arg-type]
        if simulated is not None:
            other = scan_and_settings(simulated, recipe, settings)[0].surface._parts()
        elif process is not None:
            other = _process_parts(process)
        result = Comparison(*call(_core.compare, source._parts(), source.file or "scan", other, chosen, values,
                                  jobs=jobs, progress=progress))
    warn(result.warnings)
    return result


def measure_wear(scans: FilePath | Iterable[FilePath], against: FilePath, *, recipe: FilePath | None = None,
                 jobs: int = 0, progress: Progress = None, **settings: Any) -> Batch:
    """Aligns files with an earlier scan of the same place, and gives the area, depth and volume that were lost."""
    return Batch(call(_core.measure_wear, as_paths(scans), against, (recipe, as_settings(settings)), jobs=jobs,
                      progress=progress))


class Calibration(Result):
    """`validation` gives the errors with each condition left out, beside those of kinematics alone."""

    def __init__(self, report: _core.Report, model: str) -> None:
        super().__init__(report)
        self.model = StochasticModel(model)
        self.validation: dict[str, Any] = self.data["validation"]


def calibrate(runs: Any, process: Process, *, method: Literal["correlated", "denkena"] = "correlated",
              predictors: str | Iterable[str] | None = None, leave_out: str | None = None,
              realisations: int | None = None, seed: int = 1, rigid: bool = False, recipe: FilePath | None = None,
              jobs: int = 0, progress: Progress = None, **settings: Any) -> Calibration:
    """Learns a stochastic model from a table of runs: a file, a DataFrame or a dict of columns.

    Each row has keys of the process, and either readings such as Ra or a `scan`: a path, a Scan or a Surface.
    """
    if method not in ("correlated", "denkena"):
        raise UsageError(f"`method` is {method!r}, but must be 'correlated' or 'denkena'.", "method")
    scans = {}
    if not is_path(runs) and "scan" in runs:
        runs = {name: list(column) for name, column in runs.items()}
        for row, scan in enumerate(runs["scan"]):
            if isinstance(scan, (Scan, Surface)):
                runs["scan"][row] = f"scan {row + 1}"
                scans[runs["scan"][row]] = (scan if isinstance(scan, Scan) else Scan(scan))._parts()
    values = dict(denkena=method == "denkena", predictors=as_names(predictors), leave_out=leave_out,
                  realisations=realisations, seed=seed, rigid=rigid)
    with _process_file(process) as path:
        report, model, failures = call(_core.calibrate, as_table(runs), path, scans, (recipe, as_settings(settings)),
                                       values, jobs=jobs, progress=progress)
    if model is None:
        raise Error(" ".join(["No row of the table could be used.", *failures[:1]]))
    result = Calibration(report, model)
    warn([*failures, *result.warnings])
    return result
