#!/usr/bin/env python3
"""Writes the synthetic tool paths of this folder."""

import math
from pathlib import Path

Vector = tuple[float, float, float]
FOLDER = Path(__file__).parent


def combined(*terms: tuple[float, Vector]) -> Vector:
    x, y, z = (sum(factor * vector[i] for factor, vector in terms) for i in range(3))
    return x, y, z


def location(contact: Vector, normal: Vector, feed: Vector, lead_deg: float, radius: float,
             corner: float) -> tuple[Vector, Vector]:
    """Tip and axis of a toroidal cutter that touches `contact`, leaning along the feed."""
    cosine, sine = math.cos(math.radians(lead_deg)), math.sin(math.radians(lead_deg))
    axis = combined((cosine, normal), (sine, feed))
    ahead = combined((cosine, feed), (-sine, normal))
    return combined((1, contact), (corner, normal), (-corner, axis), (corner - radius, ahead)), axis


def goto(tip: Vector, axis: Vector) -> str:
    return "GOTO/" + ",".join([f"{value:z.4f}" for value in tip] + [f"{value:z.7f}" for value in axis])


def with_approach(poses: list[tuple[Vector, Vector]]) -> list[str]:
    first, last = (goto(combined((1, tip), (5, axis)), axis) for tip, axis in (poses[0], poses[-1]))
    return ["RAPID", first, *(goto(*pose) for pose in poses), "RAPID", last]


def write(name: str, lines: list[str]) -> None:
    (FOLDER / name).write_text("\n".join(lines) + "\n")


def paraboloid() -> None:
    twist = 250
    lines = ["$$ Synthetic sample: z = x*y / 250 mm along its rules, the tool leaning 1 degree into the feed",
             "UNITS/MM", "MULTAX/ON", "CUTTER/10,1.5", "SPINDL/12000,RPM,CLW", "FEDRAT/MMPM,5000"]
    for y in (-0.6, 0, 0.6):
        feed = combined((1 / math.hypot(1, y / twist), (1, 0, y / twist)))
        poses = []
        for x in range(-60, 61):
            normal = combined((1 / math.hypot(x / twist, y / twist, 1), (-y / twist, -x / twist, 1)))
            poses.append(location((x, y, x * y / twist), normal, feed, 1, 5, 1.5))
        lines += with_approach(poses)
    write("paraboloid.cls", [*lines, "FINI"])


def blade() -> None:
    """The radius grows evenly from 40 to 120 mm over a length of 80 mm, so the slope is ln(radius / 70 mm)."""
    contour = ["x [mm],z [mm]"]
    poses = []
    for radius in range(40, 121):
        slope = math.log(radius / 70)
        cosine, sine = math.cos(slope), math.sin(slope)
        x, z = radius * (cosine + sine) / 2 - 35, radius * (sine - cosine) / 2 + 35
        contour.append(f"{x:z.5f},{z:z.5f}")
        poses.append(location((x, 0, z), (-sine, 0, cosine), (cosine, 0, sine), 20, 8, 4))
    write("blade_contour.csv", ["# Synthetic sample: concave, with radii from 40 to 120 mm", *contour])
    write("blade.cls", ["$$ Synthetic sample: concave, with radii from 40 to 120 mm, at a lead of 20 degrees",
                        "TOOL PATH/BLADE,TOOL,D16R4", "TLDATA/MILL,16.0000,4.0000,50.0000,0.0000,0.0000",
                        "SPINDL/RPM,796,CLW", "FEDRAT/MMPM,414.0000", *with_approach(poses), "END-OF-PATH"])


def raster() -> None:
    lines = ["(Synthetic sample: a zigzag over a flat, with a stepover of 0.3 mm)", "G21 G17 G90 G94", "T1 M6",
             "S10000 M3", "G0 X0 Y0 Z5", "G1 Z0 F1000", "X20 F5000"]
    for row in range(1, 9):
        lines += [f"Y{0.3 * row:.1f}", "X0" if row % 2 else "X20"]
    write("raster.nc", [*lines, "G0 Z5", "M30"])


paraboloid()
blade()
raster()
