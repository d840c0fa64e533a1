"""A cut with its faults, the material's response and the instrument's errors."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from .cutting import TURN, Array, Cut, Machine, milled, turned

PASSES = 64


@dataclass(frozen=True)
class Faults:
    """Heights in µm, and 0 for none."""

    roughness: float = 0.15  # RMS
    pitch_error: float = 0  # a share of feed and stepover
    flute_errors: float = 0
    heel: float = 0
    waviness: float = 0
    bend: tuple[float, float, float] = (0, 0, 0)  # z_uu, z_uv, z_vv
    pass_curvature: float = 0
    convergence: float = 0  # the share by which the stepover falls per µm of feed
    backlash: float = 0  # of the return passes, as a share of the pitch
    scatter: float = 0  # of all passes, likewise
    wear: float = 0
    chips: float = 0
    burrs: float = 0
    vibration: float = 0
    wavelength: float = 500
    stock: float = 0
    other_machining: float = 0
    smears: float = 0
    craters: float = 0
    defects_per_mm2: float = 1.5
    spikes: float = 0
    dropouts: float = 0  # a share of the points
    stitching: float = 0


@dataclass(frozen=True)
class Field:
    """The instrument's view. One row is a stylus trace."""

    nx: int
    ny: int
    dx: float
    dy: float
    yaw_deg: float = 0  # from the scan's x to the feed
    centre: tuple[float, float] = (0, 0)  # u and v in the middle of the scan

    def on_part(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Along and across the feed, from the middle of the scan."""
        x, y = x - (self.nx - 1) * self.dx / 2, y - (self.ny - 1) * self.dy / 2
        cosine, sine = math.cos(math.radians(self.yaw_deg)), math.sin(math.radians(self.yaw_deg))
        return cosine * x + sine * y, cosine * y - sine * x


@dataclass
class Scan:
    heights: Array  # rows of rising y
    stochastic_rms: float  # of the random part, without defects and spikes
    feed: float
    stepover: float
    seen_pitch_share: float  # what backlash and scatter make of the mean pitch within this field


def smooth(values: Array, view: Field, along: float, across: float) -> Array:
    """A periodic Gaussian blur with these standard deviations along and across the feed."""
    kx, ky = np.meshgrid(TURN * np.fft.rfftfreq(view.nx, view.dx), TURN * np.fft.fftfreq(view.ny, view.dy))
    cosine, sine = math.cos(math.radians(view.yaw_deg)), math.sin(math.radians(view.yaw_deg))
    weights = np.exp(-((along * (cosine * kx + sine * ky)) ** 2 + (across * (cosine * ky - sine * kx)) ** 2) / 2)
    return np.asarray(np.fft.irfft2(np.fft.rfft2(values) * weights, values.shape))


def standardised(values: Array) -> Array:
    return np.asarray((values - values.mean()) / values.std())


def noise(random: Generator, view: Field, along: float, across: float) -> Array:
    return standardised(smooth(random.normal(size=(view.ny, view.nx)), view, along, across))


def laid_over(texture: Array, spacing: float, random: Generator, x: Array, y: Array) -> Array:
    """A measured texture at its own scale and any angle, mirrored at its borders."""
    angle = random.uniform(0, TURN)
    places = (math.cos(angle) * y - math.sin(angle) * x, math.cos(angle) * x + math.sin(angle) * y)
    row, column = (
        np.abs((np.rint(place / spacing).astype(int) + random.integers(count)) % (2 * count - 2) - count + 1)
        for place, count in zip(places, texture.shape)
    )
    return standardised(texture[row, column])


def machine_of(cut: Cut, faults: Faults, random: Generator, tool: Generator) -> Machine:
    pitch = cut.stepover if cut.has_grooves else cut.feed
    returns = np.arange(PASSES) % 2
    lift = tool.uniform(0, 1, cut.flutes)
    lift = faults.flute_errors * (lift - lift.min()) / max(np.ptp(lift), 1e-9)
    return Machine(
        flute_lift=lift,
        flute_outwards=tool.normal(0, 2 * faults.flute_errors if cut.is_face else 0, cut.flutes),
        pass_phase=random.uniform(0, TURN, PASSES),
        pass_aside=pitch * (faults.backlash * returns + faults.scatter * random.normal(size=PASSES)),
        pass_lift=cut.cusp * (5 * faults.backlash * returns + 3 * faults.scatter * random.normal(size=PASSES)),
        heel=faults.heel,
        wear=faults.wear,
        chips=[
            (cut.feed * tool.uniform(-0.35, 0.35), cut.feed * tool.uniform(0.06, 0.12), faults.chips * share)
            for share in (1, 0.5)
            if faults.chips
        ],
        vibration=faults.vibration,
        wavelength=faults.wavelength,
        vibration_slip=random.uniform(0.15, 0.85) * TURN,
        bend=faults.bend if cut.has_grooves else (0, 0, 0),
    )


def defects(faults: Faults, view: Field, random: Generator, u: Array, v: Array) -> Array:
    """Smears are drawn out along the feed, and craters are round."""
    total = np.zeros_like(u)
    area_mm2 = view.nx * view.dx * max(view.ny * view.dy, 300) / 1e6
    for height, stretch in ((faults.smears, 2.5), (-faults.craters, 1)):
        for _ in range(max(random.poisson(faults.defects_per_mm2 * area_mm2), 1) if height else 0):
            at = random.integers(view.ny), random.integers(view.nx)
            size = random.uniform(12, 28)
            distance = (((u - u[at]) / stretch) ** 2 + (v - v[at]) ** 2) / size**2
            total += height * random.uniform(0.6, 1.2) * np.exp(-np.minimum(distance, 9) ** 2)
    return total


def instrument(heights: Array, faults: Faults, view: Field, random: Generator, x: Array, y: Array) -> Array:
    heights = heights + random.uniform(-3e-3, 3e-3) * x + random.uniform(-3e-3, 3e-3) * y
    if faults.stitching:
        tile = (x > random.uniform(0.4, 0.6) * x.max()) + 2 * (y > random.uniform(0.4, 0.6) * y.max())
        heights += faults.stitching * random.permutation([-1, -0.3, 0.4, 1])[tile]
    if faults.spikes:
        heights += (random.random(heights.shape) < 0.002) * faults.spikes * random.laplace(size=heights.shape)
    if faults.dropouts:  # in clusters, and most where the surface is steep
        steepness = standardised(np.abs(np.gradient(heights, axis=1))).clip(-2, 2)
        risk = noise(random, view, view.dx, view.dx) + steepness / 2
        heights[risk > np.quantile(risk, 1 - faults.dropouts)] = np.nan
    return heights


def make_scan(
    cut: Cut, faults: Faults, view: Field, random: Generator, tool_seed: int, texture: tuple[Array, float] | None = None
) -> Scan:
    """`tool_seed` decides flute errors and chips. `texture` is a measured roughness with its spacing."""
    cut = replace(cut, feed=cut.feed * (1 + faults.pitch_error), stepover=cut.stepover * (1 - faults.pitch_error))
    machine = machine_of(cut, faults, random, np.random.default_rng(tool_seed))
    x, y = np.meshgrid(np.arange(view.nx) * view.dx, np.arange(view.ny) * view.dy)
    u, v = view.on_part(x, y)
    z_uu, z_uv, z_vv = faults.bend
    along = u + machine.bend[0] ** 2 * u**3 / 6 + faults.pass_curvature * u * v + view.centre[0]
    across = (v - faults.pass_curvature * u * u / 2) * (1 + faults.convergence * u) + view.centre[1]
    marks = (turned if cut.kind == "insert" else milled)(cut, machine, along, across)

    if texture:
        rough = faults.roughness * laid_over(*texture, random, x, y)
    else:  # with more pits than peaks, and the instrument's own noise
        rough = noise(random, view, *((5, 14) if cut.kind == "insert" else (14, 5)))
        rough = faults.roughness * standardised(rough - 0.1 * rough**2 + 0.2 * random.normal(size=u.shape))
    burr = faults.burrs * np.exp(-(((marks.in_groove - 0.4) / 0.07) ** 2))
    if faults.burrs:
        rough += 0.2 * burr * noise(random, view, 20, 20)
    heights = marks.height + burr + rough + defects(faults, view, random, u, v)

    is_cut = np.ones(u.shape, bool)
    if faults.stock:
        is_cut &= x < 0.9 * x.max() + 0.05 * (y - y.mean())
        heights = np.where(is_cut, heights, faults.stock + cut.cusp + noise(random, view, 15, 15))
    if faults.other_machining:  # a corner that was ground
        is_ground = x / x.max() + y / max(y.max(), 1) < (0.4 if view.ny > 1 else 0.08)
        scratches = noise(random, replace(view, yaw_deg=view.yaw_deg + 50), 150, 4)
        heights = np.where(is_ground, faults.other_machining * (scratches - 3), heights)
        is_cut &= ~is_ground
    for share in (1, 0.4) if faults.waviness else ():
        angle, length = random.uniform(0, TURN), random.uniform(3.2, 6) * max(cut.has_grooves * cut.stepover, 400)
        wave = (u * math.cos(angle) + v * math.sin(angle)) if view.ny > 1 else x
        heights += share * faults.waviness * np.sin(TURN * wave / length + random.uniform(0, TURN))
    heights += (z_uu * u * u + z_vv * v * v) / 2 + z_uv * u * v

    place, pitch = (along, cut.feed) if cut.kind == "insert" else (across, cut.stepover)
    numbers = np.arange(round(place.min() / pitch), round(place.max() / pitch) + 1)
    drift = np.polyfit(numbers, machine.pass_aside[numbers % PASSES], 1)[0] if len(numbers) > 1 else 0
    heights = instrument(heights, faults, view, random, x, y)
    return Scan(heights, float(rough[is_cut].std()), cut.feed, cut.stepover, float(1 + drift / pitch))


def write_scan(stem: Path, heights: Array, view: Field) -> Path:
    """A map as a Gwyddion Simple Field, and a trace as a table."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    path = stem.with_name(stem.name + (".gsf" if view.ny > 1 else ".csv"))
    if view.ny == 1:
        rows = (f"{index * view.dx:.3f},{z:.4f}\n".replace("nan", "") for index, z in enumerate(heights[0]))
        path.write_text("x_um,z_um\n" + "".join(rows))
        return path
    header = (
        f"Gwyddion Simple Field 1.0\nXRes = {view.nx}\nYRes = {view.ny}\nXReal = {view.nx * view.dx / 1e6}\n"
        f"YReal = {view.ny * view.dy / 1e6}\nXYUnits = m\nZUnits = m\nTitle = Synthetic\n"
    ).encode()
    path.write_bytes(header + bytes(4 - len(header) % 4) + (heights[::-1] / 1e6).astype("<f4").tobytes())
    return path


def read_field(path: Path) -> tuple[Array, Field]:
    header = path.read_bytes().split(b"\0")[0]
    fields = dict(line.split(" = ", 1) for line in header.decode().splitlines()[1:])
    nx, ny = int(fields["XRes"]), int(fields["YRes"])
    heights = np.fromfile(path, "<f4", offset=len(header) + 4 - len(header) % 4).reshape(ny, nx)[::-1] * 1e6
    return heights.astype(float), Field(nx, ny, float(fields["XReal"]) * 1e6 / nx, float(fields["YReal"]) * 1e6 / ny)
