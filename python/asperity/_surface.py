from __future__ import annotations

import base64
import os
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._calls import FilePath, Length, as_settings, call
from ._errors import UsageError, warn

Array: TypeAlias = NDArray[np.float64]


class Surface:
    """A profile (one dimension) or a map (rows along y, columns along x), in µm.

    `heights` may have any real type, stride or mask. A contiguous array of float64 is shared, and any other is copied.
    Row 0 has the lowest y, so flip a picture whose first row is its top. A spacing of 0 means that it is unknown.
    """

    def __init__(self, heights: ArrayLike, dx_um: float, dy_um: float = 0, x0_um: float = 0, y0_um: float = 0) -> None:
        given = np.asanyarray(heights)
        if given.dtype.kind not in "buifO" or given.ndim not in (1, 2) or given.size == 0:
            raise UsageError(f"The heights must be real numbers in one or two dimensions, not {given.dtype} of shape "
                             f"{given.shape}.", "heights")
        if not (np.isfinite([dx_um, dy_um, x0_um, y0_um]).all() and dx_um >= 0 and dy_um >= 0):
            raise UsageError("Spacings must be finite and not negative, and positions finite.", "dx_um")
        if given.ndim == 2 and len(given) > 1 and dx_um > 0 and dy_um == 0:
            raise UsageError("A map needs `dy_um` as well as `dx_um`.", "dy_um")
        filled = np.where(given.mask, np.nan, given.data) if isinstance(given, np.ma.MaskedArray) else given
        self.heights: Array = np.require(filled, np.float64, ["C", "A", "E"])
        self.dx_um, self.dy_um, self.x0_um, self.y0_um = float(dx_um), float(dy_um), float(x0_um), float(y0_um)

    @classmethod
    def _of(cls, parts: tuple[Any, float, float, float, float]) -> Surface:
        surface = cls.__new__(cls)
        heights, surface.dx_um, surface.dy_um, surface.x0_um, surface.y0_um = parts
        surface.heights = heights[0] if len(heights) == 1 else heights
        return surface

    def _parts(self) -> tuple[Any, float, float, float, float]:
        checked = Surface(self.heights, self.dx_um, self.dy_um, self.x0_um, self.y0_um)
        if np.isinf(checked.heights).any():
            raise UsageError("The heights hold an infinite value; use NaN for an unmeasured point.", "heights")
        return np.atleast_2d(checked.heights), self.dx_um, self.dy_um, self.x0_um, self.y0_um

    @property
    def x_um(self) -> Array:
        return self.x0_um + self.dx_um * np.arange(self.heights.shape[-1], dtype=np.float64)

    @property
    def y_um(self) -> Array:
        return self.y0_um + self.dy_um * np.arange(len(np.atleast_2d(self.heights)), dtype=np.float64)

    def crop(self, *bounds: Length) -> Surface:
        """The points from x0 to x1, and for a map perhaps from y0 to y1."""
        return Surface._of(_core.crop(self._parts(), as_settings({"crop": bounds})))

    def remove_form(self, form: str = "plane") -> Surface:
        """Without a mean, line, plane, poly2 to poly12, circle, sphere or cylinder."""
        return _warned(*call(_core.remove_form, self._parts(), as_settings({"form": form})))

    def low_pass(self, cutoff: Length, **settings: Any) -> Surface:
        """The mean line or mean surface. The settings are `filter`, `ends`, `truncation` and `tension`."""
        return self._filtered(True, cutoff, **settings)

    def high_pass(self, cutoff: Length, **settings: Any) -> Surface:
        """The surface less its mean line, with the settings of `low_pass`."""
        return self._filtered(False, cutoff, **settings)

    def _filtered(self, long_waves: bool, cutoff: Length, filter: str | None = None, ends: str | None = None,
                  truncation: float | None = None, tension: float | None = None) -> Surface:
        settings = {"lambda_c": cutoff, "filter": filter, "ends": ends, "truncation": truncation, "tension": tension}
        return _warned(*call(_core.filter, self._parts(), long_waves, as_settings(settings)))

    def remove_spikes(self, threshold: float = 6) -> Surface:
        """With NaN for the points that stand this many robust standard deviations off their neighbours."""
        return Surface._of(call(_core.remove_spikes, self._parts(), threshold))

    def fill_gaps(self) -> Surface:
        """With a height for every unmeasured point."""
        return Surface._of(call(_core.fill_gaps, self._parts()))

    def power_spectrum(self) -> tuple[Array, Array]:
        """The frequencies in 1/µm and the one-sided density in µm³, along x."""
        frequencies, density = call(_core.power_spectrum, self._parts())
        return np.array(frequencies), np.array(density)

    def material_ratio_curve(self, points: int = 1001) -> tuple[Array, Array]:
        """The Abbott-Firestone curve, as ratios in % and heights in µm."""
        ratios, heights = call(_core.material_ratio_curve, self._parts(), points)
        return np.array(ratios), np.array(heights)

    def plot(self, axes: Any = None) -> Any:
        """Draws the surface with Matplotlib, and returns the axes."""
        if axes is None:
            from matplotlib import pyplot
            axes = pyplot.gca()
        unit = "µm" if self.dx_um else "points"
        x = self.x_um if self.dx_um else np.arange(self.heights.shape[-1])
        if self.heights.ndim == 1:
            axes.plot(x, self.heights)
            axes.set(xlabel=f"x ({unit})", ylabel="z (µm)")
        else:
            extent = (x[0], x[-1], self.y_um[0], self.y_um[-1]) if self.dx_um else None
            axes.figure.colorbar(axes.imshow(self.heights, origin="lower", extent=extent), label="z (µm)")
            axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        return axes

    def __repr__(self) -> str:
        size = " × ".join(str(count) for count in reversed(self.heights.shape))
        spacing = " × ".join(f"{step:.4g}" for step in (self.dx_um, self.dy_um)[:self.heights.ndim])
        return f"<Surface of {size} points at {spacing} µm, {np.isnan(self.heights).mean():.1%} unmeasured>"

    def _repr_html_(self) -> str:
        caption = repr(self)[1:-1]
        measured = self.heights[np.isfinite(self.heights)]
        if measured.size == 0:
            return caption
        low, high = np.percentile(measured, [0.0, 100.0] if self.heights.ndim == 1 else [0.2, 99.8])
        shares = (self.heights - low) / ((high - low) or 1)
        picture = _profile_svg(shares) if shares.ndim == 1 else _map_image(shares, self.dy_um / (self.dx_um or 1) or 1)
        return f"<div>{picture}<br><small>{caption}; z from {low:.4g} to {high:.4g} µm</small></div>"


def _warned(parts: tuple[Any, float, float, float, float], warnings: list[str]) -> Surface:
    warn(warnings)
    return Surface._of(parts)


def _profile_svg(shares: Array, width: int = 600, height: int = 140) -> str:
    """The lowest and the highest point of each pixel's stretch."""
    starts = np.unique(np.arange(width) * len(shares) // width)
    stretches = zip(starts * width / len(shares), np.fmin.reduceat(shares, starts), np.fmax.reduceat(shares, starts))
    points = " ".join(f"{x:.0f},{height * (1 - z):.1f}" for x, *ends in stretches for z in ends if np.isfinite(z))
    return f'<svg width="{width}" height="{height}"><polyline fill="none" stroke="#0072b2" points="{points}"/></svg>'


def _map_image(shares: Array, point_aspect: float, side: int = 400) -> str:
    step = -(-max(shares.shape) // side)
    shown = shares[::-step, ::step]
    viridis = np.array([[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]])
    colours = np.stack([np.interp(shown, np.linspace(0, 1, len(viridis)), channel) for channel in viridis.T], axis=-1)
    rows = np.pad(np.nan_to_num(colours, nan=154).astype(np.uint8).reshape(len(shown), -1), ((0, 0), (1, 0)))
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", shown.shape[1], len(shown), 8, 2, 0, 0, 0),
              b"IDAT" + zlib.compress(rows.tobytes()), b"IEND"]
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    aspect = point_aspect * len(shares) / shares.shape[1]
    size = f"width:{side / max(1, aspect):.0f}px;height:{side * min(1, aspect):.0f}px"
    return f'<img style="{size}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


@dataclass
class Scan:
    """A surface with what its file says about it.

    `details` holds the rest: the cut-offs that the file states or has applied, and the instrument's own results.
    """

    surface: Surface
    file: str = ""
    format: str = ""
    metadata: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def _of(cls, parts: tuple[tuple[Any, float, float, float, float], dict[str, Any]], file: str = "") -> Scan:
        surface, facts = parts
        return cls(Surface._of(surface), file, facts.pop("format"), dict(facts.pop("metadata")), facts.pop("warnings"),
                   facts)

    def _parts(self) -> tuple[tuple[Any, float, float, float, float], dict[str, Any]]:
        metadata = [(str(key), str(value)) for key, value in self.metadata.items()]
        return self.surface._parts(), self.details | dict(format=self.format, metadata=metadata, warnings=self.warnings)

    def _repr_html_(self) -> str:
        return self.surface._repr_html_()


def read_scan(path: FilePath, *, recipe: FilePath | None = None, **settings: Any) -> Scan:
    """Reads any known format. Settings such as `z_unit` and `spacing` fill in what the file does not state."""
    scan = Scan._of(call(_core.read_scan, path, (recipe, as_settings(settings))), os.fspath(path))
    warn(scan.warnings)
    return scan


def write_scan(path: FilePath, scan: Scan | Surface) -> None:
    """Writes the format that the ending names, whole or not at all."""
    warn(call(_core.write_scan, path, (scan if isinstance(scan, Scan) else Scan(scan))._parts()))


def scan_and_settings(source: Scan | Surface | FilePath, recipe: FilePath | None,
                      arguments: dict[str, Any]) -> tuple[Scan, dict[str, list[str]]]:
    """The scan, not yet cropped, and the settings with the recipe's overrides for its file."""
    scan = Scan(source) if isinstance(source, Surface) else source
    if not isinstance(scan, (Scan, str, os.PathLike)):
        raise UsageError(f"A {type(scan).__name__} is no scan; give a path, a Scan, or a Surface(heights, dx_um).")
    name = scan.file if isinstance(scan, Scan) else os.fspath(scan)
    settings = _core.settings_for((recipe, as_settings(arguments)), name)
    if not isinstance(scan, Scan):
        reading = {key: texts for key, texts in settings.items() if key != "crop"}
        scan = Scan._of(call(_core.read_scan, scan, (None, reading)), name)
    return scan, settings
