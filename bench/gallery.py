#!/usr/bin/python3
"""Run `asperity compare` on a seeded gallery of realistic scans, and score it against what was put into them."""

import argparse
import hashlib
import json
import math
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from synthetic import catalogue
from synthetic.cutting import Array
from synthetic.scans import make_scan, read_field, smooth, write_scan

ROOT = Path(__file__).resolve().parent.parent
SCRATCHES = ROOT.parent / "shared" / "formats" / "areal" / "plu_sensofar.plu"
LEAST_MATCHED = 0.95
YAW_DEG, PLACE_IN_PITCHES = 3, 0.25  # beyond these a pose is wrong
PITCH_SHARE, PITCH_UNCERTAINTIES = 0.01, 4
STOCHASTIC_SHARE = 0.25


@cache
def real_roughness(program: Path, folder: Path) -> tuple[Array, float]:
    """The product only converts the file. Its form and waviness are taken off here."""
    path = folder / "scratches.gsf"
    if not path.exists():
        subprocess.run([program, "convert", SCRATCHES, path], check=True, capture_output=True)
    heights, view = read_field(path)
    for _ in range(2):
        heights = heights - smooth(heights, view, 30, 30)
    margin = round(130 / view.dx)  # where the periodic blur wraps round
    return heights[margin:-margin, margin:-margin], view.dx


def prepared(name: str, program: Path, folder: Path) -> dict[str, Any]:
    """The truth about a scan, which is made unless the folder has it."""
    stem = folder / name.replace("/", "_")
    if not stem.with_suffix(".json").exists():
        scene = catalogue.scene_of(name)
        random = catalogue.generator(name + "/scan")
        texture = real_roughness(program, folder) if scene.has_real_roughness else None
        scan = make_scan(scene.cut, scene.faults, scene.view, random, int(random.integers(2**32)), texture)
        stem.with_suffix(".toml").write_text(scene.cut.toml() + scene.part)
        truth = {key: value for key, value in vars(scan).items() if key != "heights"}
        truth |= {"scan": write_scan(stem, scan.heights, scene.view).name, "put_in": repr(scene)}
        stem.with_suffix(".json").write_text(json.dumps(truth, indent=1))
    return dict(json.loads(stem.with_suffix(".json").read_text()))


def pose_faults(scene: catalogue.Scene, truth: dict[str, Any], alignment: dict[str, Any]) -> list[str]:
    cut, view = scene.cut, scene.view
    if view.ny == 1:
        return []
    period = 180 if "turned by 180°" in alignment["other_poses"] else 360
    yaws = [view.yaw_deg]
    if cut.is_face:  # arcs that cross the feed at an angle look the same on the other side of the pass
        yaws.append(view.yaw_deg + 2 * math.degrees(math.asin(view.centre[1] / cut.core)))
    error = min(abs(math.remainder(alignment["yaw_deg"] - yaw, period)) for yaw in yaws)
    if error > YAW_DEG and "yaw" not in alignment["unconstrained"]:
        return [f"POSE: turned by {error:.1f}°"]
    # The simulated origin must lie in the bottom of a groove.
    along, across = view.on_part(*map(np.asarray, alignment["shift_um"]))
    pitches = 0.0
    if cut.kind == "insert":
        pitches = float(along + view.centre[0]) / truth["feed"]
    elif cut.has_grooves and "stepover" not in alignment["unconstrained"]:
        pitches = float(across + view.centre[1]) / truth["stepover"]
    off = abs(math.remainder(pitches, 1))
    return [f"POSE: shifted by {off:.2f} pitches"] if off > PLACE_IN_PITCHES else []


def faults_of(scene: catalogue.Scene, truth: dict[str, Any], result: dict[str, Any]) -> list[str]:
    alignment = result["alignment"]
    if not alignment["converged"]:
        return [f"UNMATCHED: {alignment['diagnosis'] or result['error']}"]
    faults = pose_faults(scene, truth, alignment)
    if result["identified"]["back_cut_um"] is not None and scene.faults.heel > 2 * scene.cut.cusp:
        faults.append("POSE: marks of the cutter's back, which did not cut")
    for key in ("feed", "stepover") if scene.cut.has_grooves else ("feed",):
        found = result["identified"]["details"][f"{key}_um"]
        if found["value"] is None:
            continue
        is_scattered = key == "stepover" or scene.cut.kind == "insert"
        low, high = sorted((truth[key], truth[key] * (truth["seen_pitch_share"] if is_scattered else 1)))
        error, uncertainty = max(low - found["value"], found["value"] - high), found["uncertainty"] or 0
        if error > max(PITCH_SHARE * truth[key], PITCH_UNCERTAINTIES * uncertainty):
            faults.append(f"PITCH: {key} {found['value']:.1f} ± {uncertainty:.2f} for {truth[key]:.1f}")
    stochastic = result["stochastic_rms_um"] or 0
    if abs(stochastic / truth["stochastic_rms"] - 1) > STOCHASTIC_SHARE:
        faults.append(f"STOCHASTIC: {stochastic:.3f} for {truth['stochastic_rms']:.3f}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", help="regular expressions for the names, which are TOOL/EFFECT/SEED")
    parser.add_argument("--seeds", type=int, default=1, help="scans of each kind")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "asperity")
    parser.add_argument("--cache", type=Path, default=ROOT / "build" / "gallery", help="where the scans are kept")
    parser.add_argument("--list", action="store_true", help="only print the names")
    arguments = parser.parse_args()
    names = [name for name in catalogue.names(arguments.seeds) if re.search("|".join(arguments.patterns), name)]
    if not SCRATCHES.exists():
        print(f"The scans with real roughness are left out, since {SCRATCHES} is absent.")
        names = [name for name in names if "/real/" not in name]
    if arguments.list or not names:
        print("\n".join(names) or "No scan has such a name.")
        return 0 if names else 2

    sources = sorted([Path(__file__), *Path(catalogue.__file__).parent.glob("*.py")])
    folder = arguments.cache / hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
    folder.mkdir(parents=True, exist_ok=True)
    counts = dict.fromkeys(("UNMATCHED", "POSE", "PITCH", "STOCHASTIC"), 0)
    for name in names:
        truth = prepared(name, arguments.program, folder)
        scan = folder / truth["scan"]
        command = [arguments.program, "compare", scan, "--process", scan.with_suffix(".toml"), "--json", "--jobs", "1"]
        run = subprocess.run(command, capture_output=True, text=True)
        faults = [f"UNMATCHED: exit code {run.returncode}, {run.stderr.strip()}"]
        if results := json.loads(run.stdout or "{}").get("results"):
            faults = faults_of(catalogue.scene_of(name), truth, results[0])
        for kind in {fault.split(":")[0] for fault in faults}:
            counts[kind] += 1
        print(f"{name:<34}{'; '.join(faults) or 'ok'}", flush=True)

    matched = len(names) - counts["UNMATCHED"]
    print(f"\n{matched} of {len(names)} scans match ({100 * matched / len(names):.1f} %). They are in {folder}.")
    print(f"Wrong pose: {counts['POSE']}. Wrong pitch: {counts['PITCH']}. Stochastic part off: {counts['STOCHASTIC']}.")
    return int(matched < LEAST_MATCHED * len(names) or counts["POSE"] + counts["PITCH"] + counts["STOCHASTIC"] > 0)


if __name__ == "__main__":
    sys.exit(main())
