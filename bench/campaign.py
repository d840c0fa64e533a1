#!/usr/bin/python3
"""Write a seeded campaign over Denkena's matrix for `asperity calibrate`, with wear, burrs, smears, vibration, spikes
and scatter between the cuts. FOLDER gets base.toml, runs.csv and the scans. With --score, hold FOLDER/model.json
against the unseen cuts instead."""

import argparse
import csv
import json
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from synthetic.cutting import Cut
from synthetic.scans import Faults, Field, make_scan, write_scan

MIDDLE = Cut("ball", 10000, 5000, 2, 70, 500, lead_deg=15, speed_m_min=40, depth=600)
MATRIX = [
    MIDDLE,
    *(replace(MIDDLE, speed_m_min=speed) for speed in (10, 25, 60, 80)),
    *(replace(MIDDLE, feed=feed) for feed in (20, 45, 95, 120)),
    *(replace(MIDDLE, stepover=stepover) for stepover in (100, 300, 700, 900)),
    *(replace(MIDDLE, depth=depth) for depth in (200, 400, 800, 1000)),
]
SCATTER = 0.08


def load(cut: Cut) -> float:
    """The force against that in the middle of the matrix, by a made-up power law."""
    powers = {"feed": 0.6, "depth": 0.7, "stepover": 0.35, "speed_m_min": -0.1}
    return float(np.prod([(getattr(cut, key) / getattr(MIDDLE, key)) ** power for key, power in powers.items()]))


def faults_of(cut: Cut, shop: Generator, random: Generator) -> Faults:
    """`shop` gives the level of each fault in this campaign, and `random` the scatter of this cut."""

    def level(typical: float) -> float:
        return float(typical * shop.uniform(0.7, 1.3) * (1 + SCATTER * random.normal()))

    return Faults(
        roughness=level(float(np.hypot(0.1, 0.17 * load(cut)))),
        flute_errors=level(0.15),
        wear=level(0.3),
        burrs=level(0.6 * load(cut) ** 0.5),
        smears=level(2),
        vibration=level(0.15 * load(cut)),
        wavelength=cut.feed * cut.flutes * 2.62 * (cut.speed_m_min / 40) ** 0.5,
        spikes=5,
    )


def between_the_levels(random: Generator) -> Cut:
    speed, feed, stepover, depth = random.integers((25, 45, 300, 400), (60, 95, 700, 800)).tolist()
    return replace(MIDDLE, speed_m_min=speed, feed=feed, stepover=stepover, depth=depth)


def score(folder: Path, command: str, points: int, spacing: float) -> None:
    """Print how well `simulate --realisations` foretells Ra and Rz of the unseen scans."""

    def run(*words: str | Path) -> Any:
        filters = ["--lambda-s", "none", "--lambda-c", "0.8mm", "--json"]
        return json.loads(subprocess.run([command, *words, *filters], capture_output=True, check=True).stdout)

    errors: dict[str, list[float]] = {}
    covered = []
    for row in csv.DictReader((folder / "unseen.csv").read_text().splitlines()):
        feed, stepover = float(row["feed_per_tooth_mm"]), float(row["stepover_mm"])
        cut = replace(MIDDLE, feed=1000 * feed, stepover=1000 * stepover, speed_m_min=float(row["cutting_speed_m_min"]))
        process, side = folder / "unseen.toml", points * spacing / 1000
        process.write_text(f"{cut.toml()}[patch]\nsize_mm = [{side}, {side}]\npoints = [{points}, {points}]\n")
        compared = run("compare", folder / row["scan"], "--process", process)["results"][0]
        # A section holds few grooves, so their place within it matters.
        shift, yaw = complex(*compared["alignment"]["shift_um"]) / 1000, np.radians(compared["alignment"]["yaw_deg"])
        centre = (complex(side, side) / 2 - shift) * np.exp(-1j * yaw)
        process.write_text(f"{process.read_text()}centre_mm = [{centre.real}, {centre.imag}]\n")
        model: list[str | Path] = ["--model", folder / "model.json", "--force", row["force_n"], "--realisations", "20"]
        predicted = run("simulate", process, *model)["realisations"]["lines"]
        for direction, axis in (("feed", "x"), ("stepover", "y")):
            for symbol in ("Ra", "Rz"):
                truth, interval = compared["directions"][direction]["measured"][symbol], predicted[axis][symbol]
                errors.setdefault(f"{symbol} {direction}", []).append(100 * abs(interval["mean"] / truth - 1))
                covered.append(interval["low"] <= truth <= interval["high"])
    for name, values in errors.items():
        print(f"{name}: {np.mean(values):.1f} %")
    print(f"The intervals hold {sum(covered)} of {len(covered)} values.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=2, help="cuts of each condition")
    parser.add_argument("--points", type=int, default=300, help="along each side of a scan")
    parser.add_argument("--spacing", type=float, default=7.5, help="in µm")
    parser.add_argument("--unseen", type=int, default=0, help="further conditions, without spikes, in unseen.csv")
    parser.add_argument("--score", metavar="COMMAND", help="the path of asperity")
    arguments = parser.parse_args()
    if arguments.score:
        return score(arguments.folder, arguments.score, arguments.points, arguments.spacing)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    (arguments.folder / "base.toml").write_text(MIDDLE.toml())
    unseen = [between_the_levels(np.random.default_rng([arguments.seed, 0, n])) for n in range(arguments.unseen)]
    for number, (table, cuts) in enumerate((("runs", MATRIX), ("unseen", unseen)), 1):
        rows = ["scan,condition,cutting_speed_m_min,feed_per_tooth_mm,stepover_mm,depth_mm,force_n"]
        for condition, repeat in np.ndindex(len(cuts), arguments.repeats):
            cut, random = cuts[condition], np.random.default_rng([arguments.seed, number, condition, repeat])
            faults = faults_of(cut, np.random.default_rng(arguments.seed), random)
            place = (random.uniform(0, 1000), random.uniform(0, 1000))
            points, spacing = arguments.points, arguments.spacing
            view = Field(points, points, spacing, spacing, random.uniform(-3, 3), place)
            faults = faults if table == "runs" else replace(faults, spikes=0)
            scan = make_scan(cut, faults, view, random, arguments.seed)
            path = write_scan(arguments.folder / "scans" / f"{table}-{condition:02}-{repeat}", scan.heights, view)
            settings = f"{cut.speed_m_min},{cut.feed / 1000},{cut.stepover / 1000},{cut.depth / 1000}"
            force = 150 * load(cut) * (1 + 0.03 * random.normal())
            rows.append(f"scans/{path.name},c{condition},{settings},{force:.1f}")
        if cuts:
            (arguments.folder / f"{table}.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
