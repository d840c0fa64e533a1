#!/usr/bin/python3
"""Write the synthetic scans in samples/compare from closed forms that share nothing with the simulator."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
FOLDER = Path(__file__).resolve().parent.parent / "samples" / "compare"
BALL_RADIUS = 5000.0
LEAD = np.radians(15)


def ball_milled(u: Array, v: Array, feed: float, stepover: float, shortfalls: list[float], phases: Array,
                offsets: Array) -> Array:
    """Heights in µm at u along and v across the feed. Each flute is a meridian of the ball, turning clockwise."""
    revolution = feed * len(shortfalls)
    heights = np.full(u.shape, np.inf)
    for side in (-1, 0, 1):
        number = np.rint(v / stepover).astype(int) + side
        across = v - number * stepover
        for flute, shortfall in enumerate(shortfalls):
            lag = phases[number % len(phases)] + flute / len(shortfalls)
            for turn in (0, 1):
                time = np.floor(u / revolution - lag) + turn + lag
                along = u - time * revolution
                for _ in range(4):  # the edge meets the point when it has turned to the point's azimuth
                    depth = np.sqrt((BALL_RADIUS - shortfall) ** 2 - along**2 - across**2)
                    azimuth = np.arctan2(across, along * np.cos(LEAD) + depth * np.sin(LEAD))
                    along = u - (time - azimuth / (2 * np.pi)) * revolution
                heights = np.minimum(heights, BALL_RADIUS - depth + offsets[number % len(offsets)])
    return heights


def roughness(shape: tuple[int, ...], points: float, rms: float, random: np.random.Generator) -> Array:
    """Normal heights that are correlated over about `points`."""
    frequencies = np.meshgrid(*(np.fft.fftfreq(size) for size in shape), indexing="ij")
    damping = np.exp(-2 * (np.pi * points / 2) ** 2 * sum(frequency**2 for frequency in frequencies))
    heights = np.fft.ifftn(np.fft.fftn(random.normal(size=shape)) * damping).real
    return np.asarray(heights * rms / heights.std())


def write_gsf(path: Path, heights: Array, spacing: float) -> None:
    """The format's first row is the top one."""
    rows, columns = heights.shape
    header = (f"Gwyddion Simple Field 1.0\nXRes = {columns}\nYRes = {rows}\nXReal = {columns * spacing * 1e-6:.9g}\n"
              f"YReal = {rows * spacing * 1e-6:.9g}\nXYUnits = m\nZUnits = m\nTitle = Synthetic\n").encode()
    path.write_bytes(header + bytes(4 - len(header) % 4) + (heights[::-1] * 1e-6).astype("<f4").tobytes())


def write_milled() -> None:
    random = np.random.default_rng(1)
    spacing, yaw = 9.0, np.radians(23)
    x, y = np.meshgrid(np.arange(260) * spacing, np.arange(230) * spacing)
    u, v = x * np.cos(yaw) + y * np.sin(yaw), y * np.cos(yaw) - x * np.sin(yaw) + 130
    heights = ball_milled(u, v, 121.5, 503, [0, 0.6], random.random(16), random.normal(0, 0.15, 16))
    heights += 0.4 * np.exp(-(((v - 80 + 251.5) % 503 - 251.5) / 14) ** 2)  # the ridge that a chipped edge leaves
    heights += roughness(x.shape, 1.5, 0.12, random) + 0.002 * x - 0.001 * y
    heights[roughness(x.shape, 3, 1, random) > 2.3] = np.nan
    write_gsf(FOLDER / "synthetic_milled.gsf", heights, spacing)


def write_turned() -> None:
    random = np.random.default_rng(2)
    x = np.arange(0, 4800, 1.5)
    numbers = np.arange(-2, 36)
    grooves = 40 + 152.0 * numbers + 14 * np.sin(numbers / 7)
    distance = np.abs(x[:, None] - grooves).min(axis=1)
    heights = 800 - np.sqrt(800**2 - distance**2) + roughness(x.shape, 5, 0.15, random) + 0.001 * x
    np.savetxt(FOLDER / "synthetic_turned.csv", np.column_stack([x, heights]), fmt=["%.1f", "%.3f"], delimiter=",",
               header="x [um],z [um]", comments="")


if __name__ == "__main__":
    write_milled()
    write_turned()
