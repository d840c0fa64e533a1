#!/usr/bin/python3
"""Run `asperity compare` on surfaces that have no period, against seeded processes that come close to fitting them."""

import argparse
import json
import math
import re
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from synthetic.catalogue import generator
from synthetic.cutting import Array, Cut
from synthetic.scans import Field, read_field, write_scan

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
# One copy of each real scan without a period.
REAL = {
    "formats/areal": (
        "al3d_alicona.al3d bcrf_utf16_header.bcrf frt_microprof.frt gsf_chip.gsf "
        "gwyddion_text_matrix.txt nms_nanofocus_confocal.nms opd_wyko_float.opd plu_sensofar.plu "
        "sur_gwyddion_export_picometres.sur sur_mixed_units_z_offset.sur sur_unmeasured_points.sur "
        "tmd_gelsight_groove.tmd vk6_keyence_laser_pit.vk6 x3p_alicona_rubber_f32_infinity.x3p "
        "x3p_bullet_land_in_folder.x3p zon_keyence_vr.zon zygo_dat_microscope.dat"
    ),
    "formats/profile": "dektak_scan.csv dektak_trace.opdx hommel_hfm.hfm",
    "standards/maps": "sensofar_cylinder.sdf",
    "standards/profiles": (
        "dektak_between_cursors.csv rptu_luftpresser.csv surfcom_a.csv surfcom_b.csv talyprofile_ed_rod.csv "
        "talyprofile_ws8-4.csv"
    ),
}
FILES = {name: SHARED / folder / name for folder, names in REAL.items() for name in names.split()}
SAMPLES = sorted((ROOT / "samples" / "processes").glob("*.toml"))
RANDOM = ("blasted", "ground", "honed", "trace", "honed-trace")
LARGEST_RADIUS = 4e7  # in µm; a process file takes lengths up to 100 m
MOST_PITCHES = 40  # in a scan; beyond that a period is plain to any test


def between(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def random_surface(kind: str, random: Generator) -> tuple[Array, Field]:
    """A part of a self-affine surface, whose spectrum is level beyond some wavelength."""
    view = Field(2400, 1, 1.5, 1.5) if kind.endswith("trace") else Field(220, 170, 5, 5.5, random.uniform(0, 180))
    shape = (1 if view.ny == 1 else 3 * view.ny, 3 * view.nx)
    along, across = np.meshgrid(np.fft.rfftfreq(shape[1], view.dx), np.fft.fftfreq(shape[0], view.dy))
    turned = (along + 1j * across) * np.exp(-1j * math.radians(view.yaw_deg))
    stretch = between(random, 3, 100) if kind in ("ground", "honed") else 1
    frequency = np.hypot(turned.real, stretch * turned.imag) * view.nx * view.dx / between(random, 1, 20)
    exponent = random.uniform(0.3, 1.3) + (0.5 if view.ny == 1 else 1)
    spectrum = np.fft.rfft2(random.normal(size=shape)) * (1 + frequency**2) ** (-exponent / 2)
    heights = np.fft.irfft2(spectrum, shape)[: view.ny, : view.nx]
    heights = (heights - heights.mean()) / heights.std()
    return (-np.exp(-0.7 * heights) if kind.startswith("honed") else heights), view


@cache
def real_surface(name: str, program: Path) -> tuple[Array, Field]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scan.gsf"
        subprocess.run([program, "convert", FILES[name], path], check=True, capture_output=True)
        return read_field(path)


def window_of(heights: Array, view: Field, random: Generator) -> tuple[Array, Field]:
    nx, ny = (math.ceil(count * random.uniform(0.35, 0.8)) for count in (view.nx, view.ny))
    x, y = random.integers(view.nx - nx + 1), random.integers(view.ny - ny + 1)
    return heights[y : y + ny, x : x + nx], Field(nx, ny, view.dx, view.dy)


def tempting_cut(heights: Array, view: Field, random: Generator) -> Cut:
    """Its cusps are about as high as the surface's own waves of that length."""
    step = max(2, round(view.nx / between(random, 1, min(MOST_PITCHES, view.nx / 6)) / 2.2))
    hollows = heights[:, 2 * step :] + heights[:, : -2 * step] - 2 * heights[:, step:-step]
    hollows = hollows[np.isfinite(hollows)]
    cusp = between(random, 0.15, 1.5) * max(float(np.std(hollows if hollows.size else np.nan_to_num(heights))), 1e-4)
    pitch = 2 * step * view.dx
    radius = min(max(pitch**2 / 8 / cusp, 1.5 * pitch), LARGEST_RADIUS)
    depth = radius / 4
    lead_deg = min(math.degrees(cusp / pitch) + 0.01, 9)
    cuts = (
        Cut("insert", 0, radius, 1, pitch, depth=depth),
        Cut("flat", 2 * radius, 0, 3, pitch, min(3 * view.nx * view.dx, 2 * radius), tilt_deg=90, depth=depth),
        Cut("ball", 2 * radius, radius, 2, pitch / between(random, 1, 5), pitch, lead_deg=15, depth=depth),
        Cut("toroidal", radius, radius / 4, 2, pitch / between(random, 2, 8), pitch, lead_deg=20, depth=depth / 4),
        Cut("flat", 16 * pitch, 0, 2, pitch, 5 * pitch, lead_deg=lead_deg, depth=pitch),
        Cut("toroidal", 2 * radius + 120 * pitch, radius, 2, pitch, 70 * pitch, dish_deg=90, depth=depth),
    )
    return cuts[random.integers(len(cuts))]


def prepared(name: str, program: Path, stem: Path) -> Path:
    """The scan of the trial SOURCE/SEED, with its process beside it. Even seeds take a window of a real scan."""
    source, seed = name.split("/")
    random = generator(name)
    heights, view = random_surface(source, random) if source in RANDOM else real_surface(source, program)
    if source in FILES and int(seed) % 2 == 0:
        heights, view = window_of(heights, view, random)
    scan = write_scan(stem, heights, view)
    cut = tempting_cut(heights, view, random)
    radius = min(5 * max(cut.mark_radius, cut.diameter), 2.4 * LARGEST_RADIUS)
    part = f'[part]\nshape = "sphere"\nside = "concave"\nradius_mm = {radius / 1000}\n'
    sample = SAMPLES[random.integers(len(SAMPLES))].read_text()
    scan.with_suffix(".toml").write_text([cut.toml(), cut.toml(), cut.toml() + part, sample][random.integers(4)])
    return scan


def names(seeds: int) -> list[str]:
    sources = [*RANDOM, *(name for name, path in FILES.items() if path.exists())]
    return [f"{source}/{seed}" for source in sources for seed in range(1, seeds + 1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", help="regular expressions for the names, which are SOURCE/SEED")
    parser.add_argument("--seeds", type=int, default=10, help="trials of each source")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "asperity")
    arguments = parser.parse_args()
    if not SHARED.exists():
        print(f"The real scans are left out, since {SHARED} is absent.")
    judged = matched = 0
    for name in filter(re.compile("|".join(arguments.patterns)).search, names(arguments.seeds)):
        with tempfile.TemporaryDirectory() as folder:
            scan = prepared(name, arguments.program, Path(folder) / "scan")
            command = [arguments.program, "compare", scan, "--process", scan.with_suffix(".toml"), "--json"]
            run = subprocess.run([*command, "--along-lines", "no"], capture_output=True, text=True)
        if not run.stdout:
            sys.exit(f"{name}: exit code {run.returncode}, {run.stderr.strip()}")
        alignment = json.loads(run.stdout)["results"][0]["alignment"]
        if not alignment["diagnosis"]:  # as where the grid is too coarse for the process
            continue
        judged += 1
        if alignment["converged"]:
            matched += 1
            print(f"{name:<42}MATCH, with {alignment['explained_pct']:.0f} % explained", flush=True)
    print(f"{matched} of {judged} trials match.")
    return int(matched > 0 or judged == 0)


if __name__ == "__main__":
    sys.exit(main())
