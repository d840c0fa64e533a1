#!/usr/bin/python3
"""Time `asperity analyze` on a folder of stylus traces beside the same evaluation in one NumPy process."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

PROGRAM = Path(__file__).resolve().parent.parent / "build" / "asperity"
TRACES, POINTS, SPACING_UM, LAMBDA_S_UM, LAMBDA_C_UM = 1000, 9600, 0.5, 2.5, 800.0
SYMBOLS = ["Ra", "Rq", "Rsk", "Rku", "Rp", "Rv", "Rz", "Rt", "Rdq", "Rk", "Rpk", "Rvk", "Mr1", "Mr2"]
CUTOFFS = ["--lambda-s", f"{LAMBDA_S_UM}um", "--lambda-c", f"{LAMBDA_C_UM}um"]


def write_traces(folder: Path) -> None:
    folder.mkdir()
    random = np.random.default_rng(1)
    x = np.arange(POINTS) * SPACING_UM
    rows = "x_mm,z_um\n" + "".join(f"{position / 1000:.4f},%.5f\n" for position in x)
    for number in range(TRACES):
        texture = np.convolve(random.normal(size=POINTS), np.hanning(41), "same") / 5
        z = texture + 0.5 * np.sin(x / 30 + random.uniform(0, 6)) + random.normal() * 1e-3 * x
        (folder / f"{number:04}.csv").write_text(rows % tuple(z.tolist()))


@cache
def kernel(cutoff_um: float) -> NDArray[np.float64]:
    reach = int(cutoff_um / SPACING_UM)
    weights = np.exp(-np.pi**2 / np.log(2) * (np.arange(-reach, reach + 1) * SPACING_UM / cutoff_um) ** 2)
    return np.asarray(weights / weights.sum())


@cache
def kernel_spectrum(size: int) -> NDArray[np.complex128]:
    return np.fft.rfft(kernel(LAMBDA_C_UM), size)


def core(z: NDArray[np.float64]) -> list[float]:
    heights = np.sort(z)[::-1]
    width = round(0.4 * z.size)
    start = int(np.argmin(heights[:-width] - heights[width:]))
    ratio = (np.arange(start, start + width + 1) + 0.5) / z.size
    window = heights[start:start + width + 1]
    slope = np.dot(ratio - ratio.mean(), window) / (ratio.var() * ratio.size)
    top = window.mean() - slope * ratio.mean()
    peaks, valleys = heights[heights >= top] - top, top + slope - heights[heights < top + slope]
    return [-slope, 2 * peaks.mean(), 2 * valleys.mean(), 100 * peaks.size / z.size, 100 - 100 * valleys.size / z.size]


@cache
def moment_spectra(size: int) -> NDArray[np.complex128]:
    sigma = 0.7309134 / np.sqrt(2 * np.pi) * LAMBDA_C_UM / SPACING_UM
    u = -np.fft.fftfreq(size, 1 / size) / sigma
    return np.fft.rfft(np.exp(-u * u / 2) * u ** np.arange(5)[:, None])


def robust_mean_line(z: NDArray[np.float64]) -> NDArray[np.float64]:
    """ISO 16610-31 of degree 2, until it stands as still as Asperity's."""
    size = 12800  # the points and the kernel's reach, and quick to transform
    spectra, weights, mean, limit = moment_spectra(size), np.ones(z.size), z, 0.0
    while True:
        of_weights, of_heights = np.fft.rfft([weights, weights * z], size)
        m0, m1, m2, m3, m4 = np.fft.irfft(of_weights * spectra)[:, :z.size]
        b0, b1, b2 = np.fft.irfft(of_heights * spectra[:3])[:, :z.size]
        c0, c1, c2 = m2 * m4 - m3 * m3, m2 * m3 - m1 * m4, m1 * m3 - m2 * m2
        last_mean, mean = mean, (c0 * b0 + c1 * b1 + c2 * b2) / (c0 * m0 + c1 * m1 + c2 * m2)
        residuals = z - mean
        last_limit, limit = limit, 4.4478 * float(np.median(np.abs(residuals)))
        if abs(limit - last_limit) <= 1e-5 * limit and np.abs(mean - last_mean).max() <= 1e-3 * limit:
            return np.asarray(mean)
        weights = np.maximum(0, 1 - (residuals / limit) ** 2) ** 2


def evaluate(path: Path) -> list[float]:
    """ISO 21920, with the filters' spectra kept from trace to trace."""
    x, z = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    x = x - x.mean()
    z = z - z.mean() - x * np.dot(x, z) / np.dot(x, x)
    primary = np.convolve(z, kernel(LAMBDA_S_UM), "same")
    section = int(LAMBDA_C_UM / SPACING_UM)
    size = z.size + 2 * section
    mean_line = np.fft.irfft(np.fft.rfft(primary, size) * kernel_spectrum(size), size)[section:-section]
    roughness = (primary - mean_line)[section // 2:-section // 2]
    parts = roughness.reshape(-1, section)
    squares = roughness * roughness
    rq, rp, rv = np.sqrt(squares.mean()), parts.max(1).mean(), -parts.min(1).mean()
    slopes = np.convolve(roughness, np.array([1, -9, 45, 0, -45, 9, -1]) / (60 * SPACING_UM), "valid")
    robust = (primary - robust_mean_line(primary))[section // 2:-section // 2]
    return [np.abs(roughness).mean(), rq, (squares * roughness).mean() / rq**3, (squares * squares).mean() / rq**4, rp,
            rv, rp + rv, np.ptp(roughness), np.sqrt((slopes * slopes).mean()), *core(robust)]


def numpy_table(traces: Path, table: Path) -> float:
    """The seconds taken, without the start of Python and its imports."""
    start = time.perf_counter()
    with table.open("w") as stream:
        csv.writer(stream).writerows(evaluate(path) for path in sorted(traces.iterdir()))
    return time.perf_counter() - start


def run(traces: Path, out: Path, flags: list[str], fresh: bool = True) -> tuple[float, float]:
    """The seconds and peak MiB of the whole process."""
    if fresh:
        shutil.rmtree(out, ignore_errors=True)
    # GNU time, because a child of Python would start out with Python's peak memory.
    command = ["/usr/bin/time", "-f", "%M", str(PROGRAM), "analyze", str(traces), "--out", str(out)]
    start = time.perf_counter()
    result = subprocess.run(command + flags, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return time.perf_counter() - start, int(result.stderr.split()[-1]) / 1024


def largest_difference(ours: Path, theirs: Path) -> str:
    with ours.open() as stream:
        rows = [{name.split(" ")[0]: text for name, text in row.items()} for row in csv.DictReader(stream)]
    reference = np.loadtxt(theirs, delimiter=",")
    scale = np.maximum(np.abs(reference), [symbol == "Rsk" for symbol in SYMBOLS])
    errors = np.abs(np.array([[float(row[symbol]) for symbol in SYMBOLS] for row in rows]) - reference) / scale
    return ", ".join(f"{symbol} {100 * error:.2g} %" for symbol, error in zip(SYMBOLS, errors.max(0)))


def main(scratch: Path) -> None:
    traces, out = scratch / "traces", scratch / "out"
    write_traces(traces)
    peer = numpy_table(traces, scratch / "numpy.csv")
    print(f"{'NumPy, 14 parameters':48}{peer:6.2f} s")

    def report(name: str, folder: Path, flags: list[str], fresh: bool = True, repeats: int = 3) -> None:
        seconds, mib = min(run(folder, out, flags, fresh) for _ in range(repeats))
        ratio = peer / seconds * len(list(folder.rglob("*.csv"))) / TRACES
        print(f"{name:48}{seconds:6.2f} s {ratio:6.1f} times as fast {mib:6.0f} MiB")

    settings = [*CUTOFFS, "--parameters", ",".join(SYMBOLS)]
    same = [*settings, "--tables-only"]
    report("asperity, the same", traces, same)
    print("  largest differences:", largest_difference(out / "results.csv", scratch / "numpy.csv"))
    report("asperity, again on the unchanged folder", traces, same, fresh=False)
    report("asperity, default P, R and W parameters", traces, [*CUTOFFS, "--tables-only"], repeats=1)
    report("asperity, those with automatic cut-offs", traces, ["--tables-only"], repeats=1)
    report("asperity, 14 parameters, HTML and workbook", traces, [*settings, "--xlsx"], repeats=1)
    for copy in range(10):
        shutil.copytree(traces, scratch / "many" / str(copy), copy_function=os.link)
    report("asperity, 14 parameters of ten times the files", scratch / "many", same, repeats=1)


if __name__ == "__main__":
    if not PROGRAM.exists():
        sys.exit("Build the program first, with scripts/build.")
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
