#!/usr/bin/python3
"""Time `compare` and `calibrate` beside release 76f57b2, and `compare` and `fit` on growing input.

The release is built in build-release/, unless ASPERITY_RELEASE names its program.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "build" / "asperity"
PROCESS = ROOT / "samples/compare/milling.toml"


def release() -> Path:
    if "ASPERITY_RELEASE" in os.environ:
        return Path(os.environ["ASPERITY_RELEASE"])
    folder = ROOT / "build-release"
    folder.mkdir(exist_ok=True)
    subprocess.run("git -C .. archive 76f57b2 | tar x && scripts/build asperity_command", shell=True, cwd=folder,
                   check=True, stdout=subprocess.DEVNULL)
    return folder / "build" / "asperity"


def seconds(program: Path, *arguments: str | Path, repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([program, *arguments, "--json"], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return min(times)


def milled_scan(path: Path, side: int) -> Path:
    """2.4 mm square, with 0.1 µm of noise."""
    subprocess.run([PROGRAM, "simulate", PROCESS, "--set", f"points=[{side},{side}]", "--set", "size_mm=[2.4,2.4]",
                    "-o", path, "--json"], check=True, stdout=subprocess.DEVNULL)
    content = path.read_bytes()
    start = len(content) - 4 * side * side
    heights = np.frombuffer(content, "<f4", offset=start) + 1e-7 * np.random.default_rng(1).normal(size=side * side)
    path.write_bytes(content[:start] + heights.astype("<f4").tobytes())
    return path


def experiment(path: Path, rows: int) -> list[str | Path]:
    table = np.random.default_rng(1).uniform(size=(rows, 4))
    table[:, 3] += table[:, 0] + table[:, 1] ** 2
    np.savetxt(path, table, "%.5f", ",", header="a,b,c,y", comments="")
    return ["fit", path, "--response", "y", "--factors", "a,b,c", "--model", "quadratic"]


def main(scratch: Path) -> None:
    earlier = release()
    compare: list[str | Path] = ["compare", milled_scan(scratch / "small.gsf", 939), "--process", PROCESS]
    campaign = ROOT / "samples/campaign"
    calibrate: list[str | Path] = ["calibrate", campaign / "runs.csv", "--process", campaign / "base.toml"]
    now = {}
    for name, job in (("compare, 939 × 939", compare), ("calibrate, the samples", calibrate)):
        now[job[0]], then = seconds(PROGRAM, *job), seconds(earlier, *job)
        print(f"{name:28}{now[job[0]]:6.2f} s, the release {then:.2f} s, ratio {now[job[0]] / then:.2f}")
    large = seconds(PROGRAM, "compare", milled_scan(scratch / "large.gsf", 2969), "--process", PROCESS, repeats=1)
    ratio = large / now["compare"]
    print(f"{'compare, 2969 × 2969':28}{large:6.2f} s, ten times the points in {ratio:.1f} times the time")
    few, many = (seconds(PROGRAM, *experiment(scratch / "table.csv", rows)) for rows in (20_000, 40_000))
    print(f"{'fit, 40 000 rows':28}{many:6.2f} s, twice the rows in {many / few:.2f} times the time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
