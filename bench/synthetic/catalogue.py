"""The gallery's scenes. A name is TOOL/EFFECT/SEED, and decides everything about its scan."""

import math
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from .cutting import Cut
from .scans import Faults, Field

BALL = Cut("ball", 10000, 5000, 2, 120, 500, lead_deg=15)
FACE = Cut("toroidal", 50000, 800, 4, 200, 40000, dish_deg=10, speed_m_min=200)
TURNED = Cut("insert", 0, 800, 1, 150, speed_m_min=150)
TOOLS = {
    "ball": BALL,
    "toroidal": Cut("toroidal", 16000, 4000, 4, 150, 800, lead_deg=10),
    "turned": TURNED,
    "face": FACE,
    "tilted-ball": replace(BALL, diameter=6000, corner=3000, feed=80, stepover=300, tilt_deg=20, helix_deg=30),
    "flat": Cut("flat", 10000, 0, 3, 80, 800, lead_deg=2),
    "back-cut": FACE,
    "round-inserts": Cut("toroidal", 32000, 5000, 2, 400, 18000, dish_deg=90, speed_m_min=200),
    "dished": Cut("flat", 10000, 0, 3, 80, 7000, dish_deg=2),
    "side": Cut("flat", 10000, 0, 3, 250, 8000, tilt_deg=90, helix_deg=30),
    "turned-trace": TURNED,
    "face-trace": FACE,
    **{f"stepover-{stepover}": replace(BALL, stepover=stepover) for stepover in (100, 200, 300, 700, 900)},
    "one-stepover": replace(BALL, stepover=900),
    "two-stepovers": BALL,
}
TRIED_WITH_EACH_EFFECT = ("ball", "toroidal", "turned", "face")
EFFECTS = (
    "waviness curvature twist blade curved-passes converging-passes backlash scatter flute-errors wear chips burrs "
    "vibration stock other-machining smears craters real spikes dropouts stitching"
).split()
NEEDING_PASSES = ("twist", "blade", "curved-passes", "converging-passes", "backlash")
# "blade" has both curvature and twist.
NOT_IN_ALL = ("curvature", "twist", "other-machining", "real")


@dataclass(frozen=True)
class Scene:
    cut: Cut
    faults: Faults
    view: Field
    part: str  # the [part] table, where the process file states the shape
    has_real_roughness: bool


def names(seeds: int) -> list[str]:
    pairs = [(tool, effect) for tool in TOOLS for effect in ("clean", "real", "all")]
    pairs += [(tool, effect) for tool in TRIED_WITH_EACH_EFFECT for effect in EFFECTS if applies(effect, TOOLS[tool])]
    pairs += [(tool, effect) for tool in ("stepover-100", "turned-trace") for effect in ("waviness", "wear", "burrs")]
    listed = [f"{tool}/{effect}/{seed}" for tool, effect in pairs for seed in range(1, seeds + 1)]
    # With real scratches on marks this shallow and this nearly square, rival poses fit almost as well.
    return sorted({*listed, *(f"stepover-100/real/{seed}" for seed in range(1, 8 * seeds + 1))})


def applies(effect: str, cut: Cut) -> bool:
    return cut.has_grooves or (effect not in NEEDING_PASSES and (effect, cut.kind) != ("flute-errors", "insert"))


def generator(name: str) -> Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def rim_share(cut: Cut, bend: tuple[float, float, float]) -> float:
    """How much of the room under a leaning flat end the part takes. Above 1, the far side of the rim would gouge it."""
    angles = np.linspace(0.01, 2 * math.pi - 0.01, 360)
    du, dv = cut.core * (np.cos(angles) - 1), cut.core * np.sin(angles)
    part = (bend[0] * du * du + bend[2] * dv * dv) / 2 + bend[1] * du * dv
    return float(np.max(part / (-du * math.tan(math.radians(cut.lead_deg)))))


def bend_of(effect: str, cut: Cut, random: Generator) -> tuple[float, float, float]:
    """Hollows stay well within what the cutter fits into."""
    if not cut.has_grooves:
        return (0, 0, -1 / random.uniform(15e3, 50e3))
    sign = random.choice([-1, 1], 3)
    across = sign[2] * random.uniform(0.15, 0.45) / cut.groove_radius
    twist = sign[1] / random.uniform(60e3, 150e3)
    if effect == "blade":
        along = sign[0] / random.uniform(30e3, 100e3)
        while not cut.corner and rim_share(cut, (along, twist, across)) > 0.6:
            along, twist = 0.9 * along, 0.9 * twist
        return (along, twist, across)
    return (0, twist, 0) if effect == "twist" else (0, 0, across)


def settings_of(effect: str, cut: Cut, random: Generator) -> dict[str, Any]:
    scale = min(max(cut.cusp / 4, 0.4), 1)  # a finer finish comes with smaller faults
    size = random.uniform(0.6, 1.4) * scale
    sign = random.choice([-1, 1])
    if effect in ("curvature", "twist", "blade"):
        return {"bend": bend_of(effect, cut, random)}
    table: dict[str, dict[str, Any]] = {
        "waviness": {"waviness": 3 * size},
        "curved-passes": {"pass_curvature": sign / random.uniform(25e3, 80e3)},
        "converging-passes": {"convergence": sign / random.uniform(30e3, 80e3)},
        "backlash": {"backlash": 0.035 * sign * size / scale},
        "scatter": {"scatter": 0.012 * size / scale},
        "flute-errors": {"flute_errors": size * (0.3 if cut.has_grooves else 0.4 * cut.cusp)},
        "wear": {"wear": 0.5 * size},
        "chips": {"chips": size},
        "burrs": {"burrs": 1.2 * size},
        "vibration": {"vibration": 0.5 * size, "wavelength": cut.feed * cut.flutes * random.choice([1.37, 2.62, 3.41])},
        "stock": {"stock": 25 * size},
        "other-machining": {"other_machining": 0.8 * size},
        "smears": {"smears": 3 * size},
        "craters": {"craters": 3 * size},
        "spikes": {"spikes": 6 * size},
        "dropouts": {"dropouts": random.uniform(0.03, 0.12)},
        "stitching": {"stitching": 0.5 * size},
    }
    return table.get(effect, {})


def view_of(tool: str, cut: Cut, random: Generator) -> Field:
    along = random.uniform(0, 1000)
    if tool.endswith("trace"):
        return Field(4000, 1, 1.2, 1.2, random.choice([0, 180]), (along, 0))
    size = max(3.6 * cut.stepover, 1300) if cut.has_grooves else max(10 * cut.feed, 1500)
    size = {"one-stepover": 1.15 * cut.stepover, "two-stepovers": 2 * cut.stepover}.get(tool, size)
    # One pass of a face mill, clear of its neighbours; or the middle of a strip of a wall.
    across = random.uniform(-1, 1) * min(0.3 * cut.core, cut.stepover - cut.diameter / 2 - 0.7 * size)
    if not cut.is_face:
        across = cut.stepover * (random.uniform(-0.5, 0.5) if cut.has_grooves else 0.5)
    nx = min(max(math.ceil(8 * size / cut.feed), 200), 320)
    return Field(nx, nx - 24, size / nx, size / (nx - 20), random.uniform(-180, 180), (along, across))


def scene_of(name: str) -> Scene:
    tool, effect, _ = name.split("/")
    random = generator(name)
    cut = TOOLS[tool]
    effects = [one for one in EFFECTS if one not in NOT_IN_ALL and applies(one, cut)] if effect == "all" else [effect]
    if effect == "all" and not cut.has_grooves:
        effects.append("curvature")
    settings = {
        "roughness": random.uniform(0.1, 0.22) * (1 if cut.cusp > 1.5 else 0.7),
        "pitch_error": random.uniform(-0.006, 0.006),
        "heel": cut.cusp * (random.uniform(0, 0.4) if tool == "back-cut" else 3),
    }
    for one in effects:
        settings.update(settings_of(one, cut, random))
    faults = Faults(**settings)
    part = ""
    if effect == "twist":
        part = f'[part]\nshape = "paraboloid"\ntwist_mm = {1e-3 / faults.bend[1]}\n'
    elif effect == "curvature" and cut.has_grooves:
        side = "concave" if faults.bend[2] > 0 else "convex"
        part = f'[part]\nshape = "cylinder"\nradius_mm = {1e-3 / abs(faults.bend[2])}\naxis_deg = 0\nside = "{side}"\n'
    return Scene(replace(cut, zigzag="backlash" in effects), faults, view_of(tool, cut, random), part, effect == "real")
