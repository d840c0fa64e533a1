"""Surface metrology and machining simulation, with the same numbers as the command `asperity`.

Lengths are numbers in µm, or texts with a unit such as "0.8mm". Keyword arguments are named as the keys of a recipe,
which `SETTINGS` explains. NaN marks an unmeasured point.
"""

from ._calls import SETTINGS
from ._core import version as __version__
from ._errors import AsperityWarning, Error, NotAScan, UsageError
from ._evaluation import Batch, Evaluation, analyze, evaluate
from ._machining import Calibration, Comparison, Simulation, StochasticModel, calibrate, compare, measure_wear, simulate
from ._regression import EmpiricalModel, Fit, fit
from ._result import Result
from ._surface import Scan, Surface, read_scan, write_scan

__all__ = [
    "SETTINGS", "AsperityWarning", "Batch", "Calibration", "Comparison", "EmpiricalModel", "Error", "Evaluation", "Fit",
    "NotAScan", "Result", "Scan", "Simulation", "StochasticModel", "Surface", "UsageError", "__version__", "analyze",
    "calibrate", "compare", "evaluate", "fit", "measure_wear", "read_scan", "simulate", "write_scan",
]
