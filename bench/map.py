#!/usr/bin/python3
"""Time `asperity analyze` from a map's file to its default parameters, beside NumPy/SciPy and Gwyddion.

Usage: map.py [numpy] [gwyddion] [sizes]; without arguments all three.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).resolve().parent
PROGRAM = HERE.parent / "build" / "asperity"
SIDE = 2048


@dataclass
class Run:
    seconds: float
    mib: float
    parameters: dict[str, float]


def write_map(path: Path, side: int, hole_share: float = 0) -> Path:
    """A tilted, wavy surface with an oblique grain, as GSF."""
    random = np.random.default_rng(1)
    tile = min(side, SIDE)
    fy, fx = np.fft.fftfreq(tile, 1)[:, None], np.fft.rfftfreq(tile, 1)
    gain = np.exp(-(40 * (0.8 * fx + 0.6 * fy)) ** 2 - (12 * (0.8 * fy - 0.6 * fx)) ** 2)
    grain = 15 * np.fft.irfft2(np.fft.rfft2(random.normal(size=(tile, tile))) * gain)
    header = f"Gwyddion Simple Field 1.0\nXRes = {side}\nYRes = {side}\nXReal = {side}e-6\nYReal = {side}e-6\n"
    header += "XYUnits = m\nZUnits = m\n"
    x = np.arange(side)
    with path.open("wb") as stream:
        stream.write(header.encode() + bytes(4 - len(header) % 4))
        for y in range(side):
            row = np.resize(grain[y % tile], side) + 0.05 * random.normal(size=side) + 0.01 * (x - y) + np.sin(x / 700)
            row[random.uniform(size=side) < hole_share] = np.nan
            stream.write((1e-6 * row).astype("<f4").tobytes())
    return path


def measure(command: list[str]) -> tuple[float, float, Any]:
    # GNU time, because a child of Python would start out with Python's peak memory.
    start = time.perf_counter()
    result = subprocess.run(["/usr/bin/time", "-f", "%M", *command], capture_output=True, check=True)
    return time.perf_counter() - start, int(result.stderr.split()[-1]) / 1024, json.loads(result.stdout)


def ours(path: Path, *flags: str, repeats: int = 5) -> Run:
    """The whole process, at its fastest."""
    command = [str(PROGRAM), "analyze", str(path), "--json", "--lambda-s", "8um", "--lambda-c", "0.8mm", *flags]
    runs = [measure(command) for _ in range(repeats)]
    return Run(min(run[0] for run in runs), max(run[1] for run in runs), runs[0][2]["results"][0]["parameters"])


def peer(name: str, path: Path, repeats: int) -> Run:
    """Its computation alone, without start, imports or reading."""
    runs = [measure([sys.executable, str(HERE / "map_peers.py"), name, str(path), str(SIDE)]) for _ in range(repeats)]
    return Run(min(run[2]["seconds"] for run in runs), runs[0][1], runs[0][2]["parameters"])


def report(name: str, run: Run, side: int = SIDE, ratio: str = "") -> None:
    print(f"{name:38}{run.seconds:7.2f} s {run.mib:6.0f} MiB = {run.mib * 2**17 / side**2:4.1f} maps   {ratio}")


def compare(name: str, theirs: Run, default: Run, same_ends: Run) -> None:
    report(name, theirs, ratio=f"{theirs.seconds / default.seconds:.1f} times as long")
    differences = (f"{symbol} {abs(same_ends.parameters[symbol] / value - 1):.0e}"
                   for symbol, value in theirs.parameters.items())
    print("  relative differences:", ", ".join(differences))


def main(scratch: Path, parts: list[str]) -> None:
    path = write_map(scratch / "map.gsf", SIDE)
    default = ours(path)
    report("asperity, 2048 × 2048", default)
    if "numpy" in parts:
        compare("NumPy/SciPy", peer("numpy", path, 3), default, ours(path, "--ends", "constant", repeats=1))
        report("asperity, one thread", ours(path, "--jobs", "1"))
        report("asperity, without trim", ours(path, "--trim", "none"))
        holed = write_map(scratch / "holes.gsf", SIDE, 0.05)
        for name, run in (("5 % holes", ours(holed)), ("robust", ours(path, "--filter", "robust", repeats=2))):
            report(f"asperity, {name}", run, ratio=f"{run.seconds / default.seconds:.2f} times as long")
        report("asperity, 5 % holes, without trim", ours(holed, "--trim", "none", repeats=2))
    if "gwyddion" in parts:
        compare("Gwyddion, 4 parameters", peer("gwyddion", path, 1), default, ours(path, "--ends", "mirror", repeats=1))
    if "sizes" in parts:
        # Without trim, so that the evaluated points grow tenfold too.
        small = ours(path, "--trim", "none")
        for side in (6476, 8192):
            large = ours(write_map(scratch / "large.gsf", side), "--trim", "none", repeats=2)
            ratio = f"{(side / SIDE)**2:.0f} times the points in {large.seconds / small.seconds:.1f} times the time"
            report(f"asperity, {side} × {side}, without trim", large, side, ratio)


if __name__ == "__main__":
    if not PROGRAM.exists():
        sys.exit("Build the program first, with scripts/build.")
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1:] or ["numpy", "gwyddion", "sizes"])
