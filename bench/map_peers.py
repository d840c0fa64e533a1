#!/usr/bin/python3
"""The peers of bench/map.py. Each evaluates a GSF map at 1 µm, and prints its results and seconds as JSON."""

import ctypes
import json
import sys
import time
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

Array: TypeAlias = NDArray[np.float64]
Results = dict[str, float]

S_UM, L_UM, TRIM = 8, 800, 400
SIGMA_PER_CUTOFF = np.sqrt(np.log(2) / 2) / np.pi


def low_pass(z: Array, cutoff: int, axis: int) -> Array:
    """With the weights renormalised at the ends. Short kernels directly, long ones by FFT on all cores."""
    kernel = np.exp(-0.5 * (np.arange(-cutoff, cutoff + 1) / (SIGMA_PER_CUTOFF * cutoff)) ** 2)
    points = z.shape[axis]
    if cutoff < 50:
        sums = ndimage.correlate1d(z, kernel, axis, mode="constant")
    else:
        size = fft.next_fast_len(points + cutoff, real=True)
        spectrum = fft.rfft(z, size, axis, workers=-1)
        spectrum *= np.expand_dims(fft.rfft(kernel, size), 1 - axis)
        cyclic = fft.irfft(spectrum, size, axis, overwrite_x=True, workers=-1)
        sums = cyclic[:, cutoff:cutoff + points] if axis == 1 else cyclic[cutoff:cutoff + points]
    sums /= np.expand_dims(np.convolve(np.ones(points), kernel)[cutoff:cutoff + points], 1 - axis)
    return np.asarray(sums)


def level(z: Array) -> None:
    y, x = (np.arange(points) - (points - 1) / 2 for points in z.shape)
    rows, columns = z.mean(1), z.mean(0)
    z -= (rows.mean() + y * (y @ rows) / (y @ y))[:, None]
    z -= x * (x @ columns) / (x @ x)


def heights_and_slopes(z: Array) -> Results:
    flat = z.ravel()
    squares = flat * flat
    sq, sp, sv = np.sqrt(squares.mean()), flat.max(), -flat.min()
    zx, zy = np.diff(z, axis=1) ** 2, np.diff(z, axis=0) ** 2
    area = sum(np.sqrt(1 + a + b).mean() for a in (zx[1:], zx[:-1]) for b in (zy[:, 1:], zy[:, :-1])) / 4
    return {"Sa": np.abs(flat).mean(), "Sq": sq, "Ssk": np.einsum("i,i", squares, flat) / flat.size / sq**3,
            "Sku": np.einsum("i,i", squares, squares) / flat.size / sq**4, "Sp": sp, "Sv": sv, "Sz": sp + sv,
            "Sdq": np.sqrt(zx.mean() + zy.mean()), "Sdr": 100 * (area - 1)}


def material_ratio(z: Array) -> Results:
    h = np.sort(z, axis=None)[::-1]
    n, width = h.size, round(0.4 * h.size)
    start = int(np.argmin(h[:-width] - h[width:]))
    ratio, window = (np.arange(start, start + width + 1) + 0.5) / n, h[start:start + width + 1]
    sk = -np.dot(ratio - ratio.mean(), window) / (ratio.var() * ratio.size)
    top = window.mean() + sk * ratio.mean()
    above, below = n - np.searchsorted(h[::-1], [top, top - sk])
    vm = {p: (h[:int(p * n)].mean() - h[int(p * n)]) * p for p in (0.1, 0.8)}
    vv = {p: (h[int(p * n)] - h[int(p * n):].mean()) * (1 - p) for p in (0.1, 0.8)}
    return {"Sk": sk, "Spk": 2 * (h[:above].mean() - top), "Svk": 2 * (top - sk - h[below:].mean()),
            "Smr1": 100 * above / n, "Smr2": 100 * below / n, "Sxp": h[int(0.025 * n)] - h[n // 2],
            "Vmp": vm[0.1], "Vmc": vm[0.8] - vm[0.1], "Vvc": vv[0.1] - vv[0.8], "Vvv": vv[0.8]}


def spatial(z: Array) -> Results:
    """Of a square map. One padded transform serves the autocorrelation and the spectrum."""
    points, reach = len(z), len(z) // 2
    size = fft.next_fast_len(points + reach, real=True)
    spectrum = fft.rfft2(z, (size, size), workers=-1)
    power = spectrum.real**2 + spectrum.imag**2
    lags = np.arange(-reach, reach + 1)
    acf = fft.irfft2(power, (size, size), workers=-1)[:reach + 1, lags]
    acf /= np.outer(points - lags[reach:], points - np.abs(lags))
    angles, radii = np.radians(np.arange(0, 180, 0.5))[:, None], np.arange(reach)
    rays = ndimage.map_coordinates(acf, [radii * np.sin(angles), reach + radii * np.cos(angles)], order=1)
    rays /= acf[0, reach]
    first = np.argmax(rays <= 0.2, axis=1)
    before, after = rays[np.arange(len(rays)), first - 1], rays[np.arange(len(rays)), first]
    lengths = first - 1 + (before - 0.2) / (before - after)
    radii = np.arange(1, size // 2)
    sums = ndimage.map_coordinates(power, [-radii * np.cos(angles), radii * np.sin(angles)], order=1, mode="grid-wrap")
    return {"Sal": lengths.min(), "Str": lengths.min() / lengths.max(), "Std": 0.5 * float(np.argmax(sums.sum(1)))}


def numpy_script(z: Array) -> Results:
    z = low_pass(low_pass(z, S_UM, 1), S_UM, 0)
    level(z)
    z = (z - low_pass(low_pass(z, L_UM, 1), L_UM, 0))[TRIM:-TRIM, TRIM:-TRIM]
    z = z - z.mean()
    return heights_and_slopes(z) | material_ratio(z) | spatial(z)


def gwyddion(z: Array) -> Results:
    """The filters, the plane and the height moments. It mirrors the ends."""
    ctypes.CDLL("libgwyddion2.so.0", ctypes.RTLD_GLOBAL)  # libprocess uses it without linking to it
    library = ctypes.CDLL("libgwyprocess2.so.0")
    library.gwy_process_type_init()
    real, field_pointer = ctypes.c_double, ctypes.c_void_p
    library.gwy_data_field_new.restype = library.gwy_data_field_area_extract.restype = field_pointer
    library.gwy_data_field_get_data.restype = ctypes.POINTER(real)
    side = len(z)
    field = field_pointer(library.gwy_data_field_new(side, side, real(side), real(side), 0))
    np.ctypeslib.as_array(library.gwy_data_field_get_data(field), z.shape)[:] = z
    library.gwy_data_field_filter_gaussian(field, real(SIGMA_PER_CUTOFF * S_UM))
    plane = [real() for _ in range(3)]
    library.gwy_data_field_fit_plane(field, *map(ctypes.byref, plane))
    library.gwy_data_field_plane_level(field, *plane)
    mean = field_pointer(library.gwy_data_field_area_extract(field, 0, 0, side, side))
    library.gwy_data_field_filter_gaussian(mean, real(SIGMA_PER_CUTOFF * L_UM))
    library.gwy_data_field_subtract_fields(field, field, mean)
    kept = field_pointer(library.gwy_data_field_area_extract(field, TRIM, TRIM, side - 2 * TRIM, side - 2 * TRIM))
    moments = [real() for _ in range(5)]
    library.gwy_data_field_get_stats(kept, *map(ctypes.byref, moments))
    return {"Sa": moments[1].value, "Sq": moments[2].value, "Ssk": moments[3].value, "Sku": moments[4].value + 3}


def main(peer: str, path: Path, side: int) -> None:
    z = 1e6 * np.fromfile(path, "<f4", offset=path.stat().st_size - 4 * side**2).reshape(side, side)[::-1].astype(float)
    start = time.perf_counter()
    results = {"numpy": numpy_script, "gwyddion": gwyddion}[peer](z)
    print(json.dumps({"seconds": time.perf_counter() - start, "parameters": results}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
