#!/usr/bin/python3
"""Time one evaluation from Python beside surfalize and SurfaceTopography from PyPI, and beside the command.

Each reads the 2048 × 2048 map of map.py, levels it, filters it at 8 µm and 0.8 mm, drops 0.4 mm at each edge, and gives
the height and slope parameters that it has. Imports are not timed. The environment is kept in build-wheel/peers.
"""

import json
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PEERS = HERE.parent / "build-wheel" / "peers"
SIDE, TRIM = 2048, 400
Job = Callable[[str], dict[str, Any]]


def with_asperity() -> Job:
    import asperity
    return lambda path: asperity.evaluate(path, lambda_s=8, lambda_c=800, ends="mirror").parameters


def with_surfalize() -> Job:
    from surfalize import Surface

    def job(path: str) -> dict[str, float]:
        whole = Surface.load(path).level().filter("lowpass", 8).filter("highpass", 800)
        inner = Surface(whole.data[TRIM:-TRIM, TRIM:-TRIM], whole.step_x, whole.step_y)
        return dict(inner.roughness_parameters(["Sa", "Sq", "Sz", "Ssk", "Sku", "Sdq", "Sdr", "Sk", "Spk", "Svk"]))
    return job


def with_surface_topography() -> Job:
    import numpy as np
    from SurfaceTopography import Topography, read_topography

    def gain(wavelength_um: float) -> Callable[..., object]:
        return lambda q: 2.0 ** -((q * wavelength_um / (2 * np.pi)) ** 2)

    def job(path: str) -> dict[str, float]:
        # Its filters need a periodic map, so its values differ near the edges.
        levelled = read_topography(path).to_unit("µm").detrend("height")
        periodic = Topography(levelled.heights(), levelled.physical_sizes, periodic=True)
        band = periodic.filter(lambda q: gain(8)(q) * (1 - gain(800)(q)), isotropic=True)  # type: ignore[operator]
        inner = Topography(band.heights()[TRIM:-TRIM, TRIM:-TRIM], (SIDE - 2 * TRIM,) * 2)
        return {"Sq": inner.rms_height_from_area(), "Sdq": inner.rms_gradient()}
    return job


JOBS = {"asperity": with_asperity, "surfalize": with_surfalize, "SurfaceTopography": with_surface_topography}


def time_one(name: str, path: str) -> None:
    from importlib.metadata import version
    job = JOBS[name]()
    times: list[float] = []
    while len(times) < 5 and sum(times) < 3:
        start = time.perf_counter()
        values = job(path)
        times.append(time.perf_counter() - start)
    numbers = {symbol: float(value) for symbol, value in values.items() if value is not None}
    print(json.dumps({"seconds": min(times), "parameters": numbers, "version": version(name)}))


def main() -> None:
    from map import measure, ours, write_map
    subprocess.run([sys.executable, HERE.parent / "scripts/wheel"], check=True, stdout=subprocess.DEVNULL)
    wheel = max(HERE.parent.glob("dist/*.whl"), key=lambda path: path.stat().st_mtime)
    if not PEERS.exists():
        venv.create(PEERS, with_pip=True)
    install: list[str | Path] = [PEERS / "bin/pip", "install", "-q", "--disable-pip-version-check"]
    subprocess.run([*install, "--upgrade", "surfalize", "SurfaceTopography"], check=True)
    subprocess.run([*install, "--force-reinstall", "--no-deps", wheel], check=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.sdf")
        subprocess.run([PEERS / "bin/asperity", "convert", write_map(path.with_suffix(".gsf"), SIDE), path], check=True,
                       stdout=subprocess.DEVNULL)
        command = ours(path, "--ends", "mirror")
        print(f"{'the command, start included':32}{command.seconds:7.2f} s {command.mib:6.0f} MiB")
        for name in JOBS:
            _, mib, run = measure([str(PEERS / "bin/python"), __file__, name, str(path)])
            differences = {symbol: abs(value / command.parameters[symbol] - 1)
                           for symbol, value in run["parameters"].items()}
            worst = max(differences, key=differences.__getitem__)
            print(f"{name + ' ' + run['version']:32}{run['seconds']:7.2f} s {mib:6.0f} MiB "
                  f"{run['seconds'] / command.seconds:6.1f} times as long; Sq differs by {differences['Sq']:.0e}, "
                  f"and {worst} most, by {differences[worst]:.0e}")


if __name__ == "__main__":
    time_one(*sys.argv[1:]) if sys.argv[1:] else main()
