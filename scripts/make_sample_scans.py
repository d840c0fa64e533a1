#!/usr/bin/python3
"""Make the synthetic scans in samples/scans. Needs NumPy and build/asperity."""

import subprocess
import tempfile
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Heights: TypeAlias = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "samples" / "scans"
RANDOM = np.random.RandomState(1)  # the generator whose sequence NumPy keeps fixed


def positions(nx: int, ny: int, dx_um: float, dy_um: float) -> list[Heights]:
    return list(np.meshgrid(np.arange(nx) * dx_um, np.arange(ny) * dy_um))


def noise(like: Heights, along_x: float, along_y: float) -> Heights:
    """Gaussian heights of deviation 1, smoothed over so many points."""
    fx, fy = np.meshgrid(np.fft.fftfreq(like.shape[1], 1), np.fft.fftfreq(like.shape[0], 1))
    gain = np.exp(-2 * np.pi**2 * ((fx * along_x) ** 2 + (fy * along_y) ** 2))
    field = np.fft.ifft2(np.fft.fft2(RANDOM.standard_normal(like.shape)) * gain).real
    return np.asarray((field - field.mean()) / field.std())


def cusps(position_um: Heights, pitch_um: float, radius_um: float) -> Heights:
    return np.asarray(radius_um - np.sqrt(radius_um**2 - (position_um % pitch_um - pitch_um / 2) ** 2))


def with_dropouts(z: Heights, share: float) -> Heights:
    """Lose patches of points, more of them on steep slopes, as optical instruments do."""
    slope = np.hypot(*np.gradient(z))
    risk = noise(z, 2, 2) + 0.5 * slope / slope.std()
    return np.where(risk > np.quantile(risk, 1 - share), np.nan, z)


def save(name: str, description: str, z: Heights, dx_um: float, dy_um: float) -> None:
    header = f"Comment: Synthetic, not measured: {description}\nz unit: um\ndx: {dx_um} um\ndy: {dy_um} um"
    with tempfile.TemporaryDirectory() as scratch:
        matrix = Path(scratch) / "heights.txt"
        np.savetxt(matrix, z[::-1] if len(z) > 1 else z.T, fmt="%.4f", header=header)
        subprocess.run([ROOT / "build" / "asperity", "convert", matrix, FOLDER / name], check=True)


def make_maps() -> None:
    x, y = positions(256, 192, 6, 8)
    pass_shift_um: Heights = np.take(RANDOM.uniform(0, 160, 8), np.floor(y / 300).astype(int))
    z = cusps(y, 300, 3000) + cusps(x + pass_shift_um, 160, 3000) + 0.12 * noise(x, 0.7, 2) + 0.002 * x - 0.001 * y
    save("milled_ball_end.x3p", "milled with a 6 mm ball at a stepover of 0.3 mm", with_dropouts(z, 0.015), 6, 8)

    x, y = positions(320, 200, 2.5, 3)
    z = 0.45 * noise(x, 1.3, 60) + 0.25 * noise(x, 5, 90) + 0.05 * noise(x, 0.6, 0.6) + 0.003 * y
    save("ground_flat.sur", "ground along y", with_dropouts(z, 0.004), 2.5, 3)

    x, y = positions(280, 220, 3, 3)
    grooves = np.zeros_like(x)
    for angle in np.radians(RANDOM.choice([-25, 25], 34)):
        distance_um = (y - RANDOM.uniform(-150, 810)) * np.cos(angle) - (x - 420) * np.sin(angle)
        groove = -RANDOM.uniform(0.6, 3) * np.exp(-((distance_um / RANDOM.uniform(4, 8)) ** 2))
        grooves = np.minimum(grooves, groove)
    z = grooves + 0.12 * noise(x, 1.2, 1.2)
    save("plateau_honed.sdf", "plateau-honed with a cross-hatch of 50 degrees", with_dropouts(z, 0.008), 3, 3)

    x, y = positions(200, 160, 4, 4)
    save("blasted.gsf", "bead-blasted", 1.4 * noise(x, 3.5, 3.5) + 0.4 * noise(x, 1.2, 1.2), 4, 4)


def make_traces() -> None:
    x, _ = positions(11200, 1, 0.5, 0.5)
    z = 0.5 * noise(x, 9, 0) + 0.15 * noise(x, 3, 0) + 0.6 * np.sin(x / 400) + 0.001 * x
    save("ground_pin.pro", "a stylus trace across grinding marks", z, 0.5, 0.5)
    save("sine_specimen.smd", "a sine with Ra 1 um and RSm 100 um", np.pi / 2 * np.sin(2 * np.pi * x / 100), 0.5, 0.5)

    # As a spreadsheet with German settings saves it.
    z = cusps(x + 3 * np.sin(x / 900), 150, 800) + 0.08 * noise(x, 5, 0) + 0.3 * np.sin(x / 500) - 0.0015 * x
    rows = [f"{at / 1000:.4f};{height:.3f}".replace(".", ",") for at, height in zip(x[0], z[0])]
    title = "Comment: Synthetic, not measured: turned at 0.15 mm per revolution with a 0.8 mm nose"
    (FOLDER / "turned_shaft.csv").write_text("\n".join([title, "x [mm];z [µm]", *rows, ""]), encoding="utf-8")


if __name__ == "__main__":
    make_maps()
    make_traces()
