#!/usr/bin/env python3
"""Time `asperity --version` against an empty program that is linked to OpenCV's core alone."""

import subprocess
import tempfile
import time
from pathlib import Path

PROGRAM = Path(__file__).resolve().parent.parent / "build" / "asperity"


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        empty = f"{folder}/empty"
        compiler = ["c++", "-x", "c++", "-", "-o", empty, "-Wl,--no-as-needed", "-lopencv_core"]
        subprocess.run(compiler, input=b"int main() {}", check=True)
        runs = [(seconds([str(PROGRAM), "--version"]), seconds([empty])) for _ in range(50)]
    ours, peer = (min(times) for times in zip(*runs))
    print(f"asperity --version {ours * 1e3:.1f} ms, empty program {peer * 1e3:.1f} ms, ratio {ours / peer:.2f}")


if __name__ == "__main__":
    main()
