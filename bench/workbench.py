"""The workbench beside the command: new numbers after a change, and a folder of 1000 scans."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "server"))
from served import COMMAND, Workbench, recipe, write_map  # noqa: E402

ROUNDS = 3
CHANGES = {
    "a cut-off": {"lambda_c": "0.25mm"},
    "a mask": {"lambda_c": "0.8mm", "exclude": "circle:900um,1200um,150um"},
    "a limit": {"lambda_c": "0.8mm", "limit": "Sa<=0.8um"},
}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def write_texture(path: Path, side: int, seed: int) -> None:
    marks = np.abs(np.sin(np.arange(side) / 12))
    heights = marks + 0.2 * np.random.default_rng(seed).standard_normal((side, side))
    write_map(path, side, side, (1e-6 * heights).astype("<f4").tobytes(), 2, 2)


def resident_mb(server: Workbench) -> float:
    ids = [server.process.pid, *server.children()]
    return sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in ids) * os.sysconf("SC_PAGESIZE") / 1e6


def change_on_a_large_map(folder: Path) -> bool:
    write_texture(folder / "map.gsf", 2048, 1)
    print(f"{'2048 × 2048, after':<20}{'command':>10}{'numbers':>10}{'ratio':>8}{'with the pictures':>20}")
    ratios: list[float] = []
    with Workbench(folder) as server:
        server.job("scan", id="map.gsf")
        for name, settings in CHANGES.items():
            flags = [f"--{key.replace('_', '-')}={text}" for key, text in settings.items()]
            line = [COMMAND, "analyze", str(folder / "map.gsf"), "--json", *flags]
            args = {"id": "map.gsf", "recipe": recipe(**settings)}
            parts = [{"kind": "stages", "stages": ["Primary", "Roughness"]}, {"kind": "curves"}]
            rounds = []
            for _ in range(ROUNDS):
                start = time.perf_counter()
                printed = json.loads(subprocess.run(line, capture_output=True).stdout)
                middle = time.perf_counter()
                values = server.job("scan", None, "view", **args)["values"]
                end = time.perf_counter()
                pictures = seconds(lambda: [server.job("scan", part, "view", **args) for part in parts])
                rounds.append((middle - start, end - middle, end - middle + pictures))
                assert {one["symbol"]: one["value"] for one in values} == printed["results"][0]["parameters"]
            command, numbers, whole = (statistics.median(one[i] for one in rounds) for i in range(3))
            ratios.append(numbers / command)
            print(f"{name:<20}{command:>8.2f} s{numbers:>8.2f} s{ratios[-1]:>8.2f}{whole:>18.2f} s")
    return max(ratios) <= 1.5


def thousand_scans(folder: Path) -> bool:
    names = [f"part-{index}.gsf" for index in range(1000)]
    for index, name in enumerate(names):
        write_texture(folder / name, 128, index)
    start = time.perf_counter()
    with Workbench(folder) as server:
        assert len(server.job("folder", lane="files")["files"]) == len(names)
        print(f"1000 scans of 128 × 128 are listed {time.perf_counter() - start:.2f} s after the start.")
        memory = []
        for count, name in enumerate(names, 1):
            assert not server.job("card", lane="gallery", id=name)["error"]
            server.job("scan", {"kind": "stages", "stages": ["Raw"]}, id=name)
            if count in (100, len(names)):
                memory.append(resident_mb(server))
    print(f"The server's processes hold {memory[0]:.0f} MB after 100 were opened, and {memory[1]:.0f} MB after all.")
    return memory[1] < 1.1 * memory[0]


def main() -> int:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        return 0 if all([change_on_a_large_map(Path(first)), thousand_scans(Path(second))]) else 1


if __name__ == "__main__":
    sys.exit(main())
