"""What the edges leave, at u along the feed and v across it."""

import math
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
STOCK = 150.0
TURN = 2 * math.pi


@dataclass(frozen=True)
class Cut:
    """A process as it is written down."""

    kind: str  # the process file's tool type
    diameter: float
    corner: float
    flutes: int
    feed: float
    stepover: float = 0
    lead_deg: float = 0
    tilt_deg: float = 0
    helix_deg: float = 0
    dish_deg: float = 0
    zigzag: bool = False
    speed_m_min: float = 40
    depth: float = 300

    @property
    def core(self) -> float:
        return self.diameter / 2 - self.corner

    @property
    def is_face(self) -> bool:
        return self.dish_deg > 0 and self.lead_deg == 0

    @property
    def has_grooves(self) -> bool:
        """Whether the passes lie side by side within a scan."""
        return self.kind != "insert" and not self.is_face and self.tilt_deg != 90

    @property
    def groove_radius(self) -> float:
        return self.corner + (self.core / math.sin(math.radians(self.lead_deg)) if self.core else 0)

    @property
    def mark_radius(self) -> float:
        """Along the feed. A sharp corner gets that of an arc with marks as high."""
        if self.tilt_deg == 90:
            return self.diameter / 2
        return self.corner or self.feed / 8 / math.tan(math.radians(self.dish_deg + self.lead_deg))

    @property
    def cusp(self) -> float:
        across = self.stepover**2 / self.groove_radius if self.has_grooves else 0
        return (self.feed**2 / self.mark_radius + across) / 8

    def toml(self) -> str:
        lines = ["[tool]", f'type = "{self.kind}"']
        if self.kind in ("toroidal", "insert"):
            lines.append(f"corner_radius_mm = {self.corner / 1000}")
        if self.kind == "insert":
            lines += ["[cut]", f"feed_per_rev_mm = {self.feed / 1000}"]
        else:
            lines += [f"diameter_mm = {self.diameter / 1000}", f"flutes = {self.flutes}"]
            lines += [f"helix_deg = {self.helix_deg}"]
            lines += [f"minor_edge_angle_deg = {self.dish_deg}"] if self.dish_deg else []
            lines += ["[cut]", f"feed_per_tooth_mm = {self.feed / 1000}", f"stepover_mm = {self.stepover / 1000}"]
            lines += [f"lead_deg = {self.lead_deg}", f"tilt_deg = {self.tilt_deg}"]
            lines += ['strategy = "zigzag"'] if self.zigzag else []
        return "\n".join([*lines, f"cutting_speed_m_min = {self.speed_m_min}", f"depth_mm = {self.depth / 1000}", ""])


@dataclass
class Machine:
    """What really happened, and what the process file does not say."""

    flute_lift: Array
    flute_outwards: Array
    pass_phase: Array  # these three repeat after their length
    pass_aside: Array
    pass_lift: Array
    heel: float = 0  # how much higher a face mill runs at its back
    wear: float = 0
    chips: list[tuple[float, float, float]] = field(default_factory=list)  # of the first flute: place, width, depth
    vibration: float = 0
    wavelength: float = 1000
    vibration_slip: float = 0  # in rad from one pass, or one turn of a lathe, to the next
    bend: tuple[float, float, float] = (0, 0, 0)  # of the part: z_uu, z_uv, z_vv

    def lost(self, cut: Cut, flute: int, along_edge: Array) -> Array:
        """How far the edge has receded, by the distance along it from the point of contact."""
        lost = np.zeros_like(along_edge)
        if self.wear:
            lost += self.wear * np.exp(-(along_edge**2) / (3 * cut.mark_radius * self.wear))
        for place, width, depth in self.chips if flute == 0 else []:
            lost += depth * np.exp(-(((along_edge - place) / width) ** 4))
        return lost

    def reach(self, cut: Cut) -> float:
        """From how far away a tooth can still cut deepest."""
        chips = sum(depth for _, _, depth in self.chips)
        return math.sqrt(2 * cut.mark_radius * (2 * self.vibration + 2 * self.wear + chips))


@dataclass
class Marks:
    height: Array
    in_groove: Array  # from the middle of the pass, or else of the mark, in pitches


def turned(cut: Cut, machine: Machine, u: Array, v: Array) -> Marks:
    best = Marks(np.full_like(u, STOCK), np.zeros_like(u))
    reach = math.ceil(machine.reach(cut) / cut.feed)
    for step in range(-reach, reach + 2):
        turn = np.floor(u / cut.feed) + step
        which = turn.astype(int) % len(machine.pass_aside)
        across = u - turn * cut.feed - machine.pass_aside[which]
        height = cut.corner - np.sqrt(np.maximum(cut.corner**2 - across**2, 0)) + machine.lost(cut, 0, across)
        height += machine.pass_lift[which]
        height += machine.vibration * np.sin(TURN * v / machine.wavelength + machine.vibration_slip * turn)
        best.in_groove = np.where(height < best.height, across / cut.feed, best.in_groove)
        best.height = np.minimum(height, best.height)
    return best


class Mill:
    """The cutter's place against its point of contact, or for a face mill against its axis."""

    def __init__(self, cut: Cut, machine: Machine) -> None:
        self.cut, self.machine = cut, machine
        lead, tilt = math.radians(cut.lead_deg), math.radians(cut.tilt_deg)
        self.axis = np.array([math.sin(lead) * math.cos(tilt), math.sin(tilt), math.cos(lead) * math.cos(tilt)])
        self.lean = math.acos(self.axis[2])
        up = np.array([0, 0, 1.0])
        uphill = (up - self.axis[2] * self.axis) / math.sin(self.lean) if self.lean else 0 * up
        self.centre = cut.corner * up + cut.core * uphill  # of the corners' circle
        first = np.array([1.0, 0, 0]) - self.axis[0] * self.axis
        self.first = first / np.linalg.norm(first)
        self.second = np.cross(self.axis, self.first)

    def local(self, du: Array, dv: Array, z: Array) -> list[Array]:
        x, y, z = du - self.centre[0], dv - self.centre[1], z - self.centre[2]
        return [x * e[0] + y * e[1] + z * e[2] for e in (self.first, self.second, self.axis)]

    def tooth(self, flute: int, du: Array, dv: Array, heading: Array, azimuth: Array) -> tuple[Array, Array]:
        """The height that one passage leaves, and the final du. The tool is du behind the point when its edge has this
        azimuth. It moves on while the edge turns to the point, which makes the trochoid."""
        cut = self.cut
        advance = heading * cut.feed * cut.flutes / TURN
        twist = math.tan(math.radians(cut.helix_deg)) / (cut.diameter / 2)
        z, now = np.zeros_like(du), du
        for _ in range(4):
            x, y, h = self.local(now, dv, z)
            turned_by = (azimuth - np.arctan2(y, x) + math.pi) % TURN - math.pi + twist * (h + cut.corner)
            now = du - advance * turned_by
            x, y, h = self.local(now, dv, z)
            radius = np.sqrt(x * x + y * y)
            out = radius - cut.core - self.machine.flute_outwards[flute]
            angle = np.clip(np.arctan2(out, -h), -math.radians(cut.dish_deg), math.pi / 2)
            if not cut.corner:  # at a sharp corner the nearer of end and side counts
                angle = np.full_like(angle, math.pi / 2 if cut.tilt_deg == 90 else -math.radians(cut.dish_deg))
            sine, cosine = np.sin(angle), np.cos(angle)
            along_edge = cut.corner * (angle - self.lean) + out * cosine + h * sine
            gap = out * sine - h * cosine - cut.corner + self.machine.lost(cut, flute, along_edge)
            closing = cosine * self.axis[2] - sine * (x * self.first[2] + y * self.second[2]) / radius
            z = np.minimum(z + gap / np.maximum(closing, 0.2), STOCK)
        return np.where(out <= cut.corner + (1 if cut.tilt_deg == 90 else 0), z, STOCK), now


def milled(cut: Cut, machine: Machine, u: Array, v: Array) -> Marks:
    mill = Mill(cut, machine)
    best = Marks(np.full_like(u, STOCK), np.zeros_like(u))
    revolution = cut.feed * cut.flutes
    turns = math.ceil(machine.reach(cut) / revolution - 0.5)
    z_uu, z_uv, z_vv = machine.bend
    passes = 0
    if cut.has_grooves:
        # A pass cuts as far as its groove stays below the tops of the other passes' marks. A hollow widens it.
        unevenness = 2 * machine.vibration + np.ptp(machine.pass_lift) + cut.feed**2 / cut.mark_radius / 8
        curvature = (0.4 if any(machine.bend) else 1) / cut.groove_radius
        passes = int(math.sqrt(2 * unevenness / curvature) / cut.stepover)
    for pass_step in [0] if cut.tilt_deg == 90 else range(-passes, passes + 2):
        number = np.floor(v / cut.stepover) + pass_step
        which = number.astype(int) % len(machine.pass_aside)
        dv = v - number * cut.stepover - machine.pass_aside[which]
        heading = np.where(number % 2 == 1, -1.0, 1.0) if cut.zigzag else np.ones_like(u)
        if cut.is_face and np.abs(dv).min() > cut.diameter / 2:
            continue
        for side in (1, -1) if cut.is_face else (1,):
            # Where the lowest line of the cutter passes the point, and how far the edge has turned by then.
            lowest = side * np.sqrt(np.maximum(cut.core**2 - dv**2, 0))
            if not cut.is_face:
                lowest = (lowest - cut.core if cut.has_grooves and cut.core else 0 * dv) + z_uv * dv * cut.corner
            x, y, h = mill.local(lowest, dv, 0 * dv)
            azimuth = np.arctan2(y, x)
            wound = math.tan(math.radians(cut.helix_deg)) * (h + cut.corner) / (cut.diameter / 2)
            for flute in range(cut.flutes):
                start = heading * (flute / cut.flutes + (machine.pass_phase[which] - azimuth) / TURN) * revolution
                nearest = np.floor((u - lowest - start - heading * wound * revolution / TURN) / revolution)
                for step in range(-turns, turns + 2):
                    z, du = mill.tooth(flute, u - start - (nearest + step) * revolution, dv, heading, azimuth)
                    z += machine.flute_lift[flute] + machine.pass_lift[which]
                    z -= (z_uu * du * du + z_vv * dv * dv) / 2 + z_uv * du * dv
                    if machine.vibration:
                        phase = TURN * (u - du) / machine.wavelength + machine.vibration_slip * number
                        z += machine.vibration * np.sin(phase)
                    if cut.is_face:
                        z += machine.heel * (1 - du / cut.core) / 2
                    place = dv / cut.stepover if cut.has_grooves else (du - lowest) / cut.feed
                    best.in_groove = np.where(z < best.height, place, best.in_groove)
                    best.height = np.minimum(z, best.height)
    return best
