"""The cold envelope of one frame: the clear-sky form that best fits its coldest smooth part.

Cloud only ever adds radiance, so the envelope is the clear sky wherever the frame has a gap.
Whether it has one is for `clear_sky` to judge.
"""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.jit import Image, Region, Vector, f32, kernel
from skycam.vision.least_squares import fit

# The first three terms are the air; the rest are the shutter's drift, the window and the halo.
LEVEL, SLOPE, BEND, VIGNETTE, TILT_DOWN, TILT_RIGHT, WINDOW_GAIN, HALO_GAIN = range(8)
TERMS = 8
SHADING = slice(VIGNETTE, TILT_RIGHT + 1)
SAMPLES = ROWS * COLUMNS // 4
BIN_K, BINS = 0.25, 192
PENALTY = 20.0
"""One pixel colder than the envelope outweighs this many that lie on it."""
SAMPLE_ERROR_K = 1.5
"""Ten times the noise, because the errors of neighbouring pixels are far from independent."""


class Samples(NamedTuple):
    """Every second pixel of every second row of sky."""

    basis: Image
    radiance: Image
    weight: Image


class Envelope(NamedTuple):
    coefficients: Vector
    variances: Vector
    centre: Vector
    """The mean of each term over the pixels that lie on the envelope."""
    share: float
    """The share of the sky that lies on it."""
    faint_share: float
    """The share that is a little above it, as the soft edges of a veil are."""
    thick_share: float
    """The share that is far above it."""

    @property
    def softness(self) -> float:
        """Near 0 where cloud rises from a flat floor, and above 1 where there is no floor."""
        return self.faint_share / (self.share + 1e-9)

    @property
    def haze_k(self) -> float:
        """With no floor to rest on, the fit settles about this far above the thinnest cloud."""
        return min(max(self.softness - 0.6, 0.0), 0.7)

    @property
    def has_gaps(self) -> bool:
        """Whether this is a flat floor between distinct clouds, which a veil seldom is."""
        softness = self.softness
        return self.share > 0.12 and softness < 0.5 and self.thick_share > max(softness / 5, 0.02)


@kernel
def _terms(
    row: int, column: int, root_airmass: np.float32, window: np.float32, halo: np.float32
) -> tuple[np.float32, ...]:
    down, right = (f32(row) - f32(29.5)) / f32(50), (f32(column) - f32(39.5)) / f32(50)
    # The air's glow saturates towards the horizon; BEND is the departure from the usual amount.
    bend = (root_airmass - f32(1.4)) * (root_airmass - f32(1.4))
    slope = root_airmass - f32(1) - f32(0.14) * bend
    return f32(1), slope, bend, down * down + right * right - f32(0.33), down, right, window, halo


@kernel
def render(coefficients: Vector, root_airmass: Image, window: Image, halo: Image) -> Image:
    """Return the radiance that some coefficients give at every pixel."""
    factors = coefficients.astype(f32)
    radiance = np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            terms = _terms(row, column, root_airmass[at], window[at], halo[at])
            total = f32(0)
            for k in range(TERMS):
                total += factors[k] * terms[k]
            radiance[at] = total
    return radiance


@kernel
def gather(
    radiance: Image, is_sky: Region, root_airmass: Image, window: Image, halo: Image, doubt: Image
) -> tuple[Image, Image, Image]:
    """Return the fields of Samples, from radiance that is already less the window."""
    basis = np.empty((TERMS, SAMPLES), f32)
    values, weight = np.empty(SAMPLES, f32), np.empty(SAMPLES, f32)
    count = 0
    for row in range(0, ROWS, 2):
        for column in range(row // 2 % 2, COLUMNS, 2):
            at = row, column
            if is_sky[at] and halo[at] < 0.5:
                terms = _terms(row, column, root_airmass[at], window[at], halo[at])
                for k in range(TERMS):
                    basis[k, count] = terms[k]
                values[count] = radiance[at] - halo[at]
                weight[count] = f32(1) / (f32(1) + f32(0.3) * doubt[at] * doubt[at])
                count += 1
    return basis, values[:count], weight[:count]


def fit_envelope(
    samples: Samples, mean: Vector, sd: Vector, per_kelvin: float, tolerance_k: float
) -> Envelope:
    """Fit under a Gaussian prior. A pixel within `tolerance_k` of the envelope lies on it."""
    return Envelope(*_fit(*samples, mean, sd, per_kelvin, tolerance_k))


@kernel
def _fit(
    basis: Image,
    radiance: Image,
    weight: Image,
    mean: Vector,
    sd: Vector,
    per_kelvin: float,
    tolerance_k: float,
) -> tuple[Vector, Vector, Vector, float, float, float]:
    departure = _less(radiance, basis, mean)
    change = _search(basis, departure, weight, sd[SLOPE], per_kelvin, tolerance_k)
    inlier = np.empty_like(weight)
    precision = f32((SAMPLE_ERROR_K * per_kelvin) ** -2)
    warm, cold = f32(1.5 * tolerance_k * per_kelvin), f32(4 * tolerance_k * per_kelvin)
    for _ in range(3):
        residual = _less(departure, basis, change)
        for k in range(len(residual)):
            scaled = residual[k] / (warm if residual[k] > 0 else cold)
            closeness = max(f32(1) - scaled * scaled, f32(0))
            inlier[k] = weight[k] * closeness * closeness * precision
        change, variances = fit(basis, departure, inlier, sd)

    total = inlier.sum() + 1e-9
    centre = np.zeros(TERMS)
    for term in range(TERMS):
        moment = f32(0)
        for k in range(len(inlier)):
            moment += inlier[k] * basis[term, k]
        centre[term] = moment / total
        change[term] += mean[term]
    faint = thick = f32(0)
    for k in range(len(residual)):
        faint += weight[k] * f32(warm < residual[k] < f32(3 * per_kelvin))
        thick += weight[k] * f32(residual[k] > f32(5 * per_kelvin))
    sky = weight.sum()
    return change, variances, centre, total / precision / sky, faint / sky, thick / sky


@kernel
def _less(values: Image, basis: Image, coefficients: Vector) -> Image:
    rest = values.copy()
    for term in range(TERMS):
        factor = f32(coefficients[term])
        for k in range(len(rest)):
            rest[k] -= factor * basis[term, k]
    return rest


@kernel
def _search(
    basis: Image,
    departure: Image,
    weight: Image,
    slope_sd: float,
    per_kelvin: float,
    tolerance_k: float,
) -> Vector:
    """Try a range of slopes, since reweighting alone would settle on whichever cloud is nearest."""
    slope_term = basis[SLOPE, : len(departure)]
    span_k = 2.5 * slope_sd * (slope_term.max() - slope_term.min()) / per_kelvin
    steps = min(int(span_k / (1.5 * tolerance_k)), 12)
    kelvin, washable = np.empty_like(departure), np.empty_like(departure)
    best, change = -np.inf, np.zeros(TERMS)
    for step in range(-steps, steps + 1):
        sigmas = 2.5 * step / max(steps, 1)
        slope = f32(sigmas * slope_sd)
        for k in range(len(kelvin)):
            kelvin[k] = (departure[k] - slope * slope_term[k]) / f32(per_kelvin)
            washable[k] = max(basis[WINDOW_GAIN, k] / f32(per_kelvin) - f32(1), f32(0))
        score, level_k = _best_level(kelvin, washable, weight, tolerance_k)
        score -= 0.02 * sigmas**2
        if score > best:
            best, change[LEVEL], change[SLOPE] = score, level_k * per_kelvin, slope
    return change


@kernel
def _best_level(
    kelvin: Image, washable: Image, weight: Image, tolerance_k: float
) -> tuple[float, float]:
    """Return the score and height of the level with most pixels on it and fewest below.

    A pixel may lie below by as much as the dirt that could have washed off it, less the map's
    own unevenness of a kelvin.
    """
    lowest = kelvin.min()
    on, washed = np.zeros(BINS), np.zeros(BINS)
    for k in range(len(kelvin)):
        height = (kelvin[k] - lowest) / f32(BIN_K)
        on[int(min(height, BINS - 1))] += weight[k]
        washed[int(min(height + washable[k] / f32(BIN_K), BINS - 1))] += 1
    reach = math.ceil(tolerance_k / BIN_K)
    depth = 3 * reach - 4  # Bins: 1.25 K behind a known window, and 2 K behind an unknown one.
    best, best_bin, below = -np.inf, 0, 0.0
    for centre in range(BINS - 1 - reach):
        if centre >= depth:
            below += washed[centre - depth]
        if PENALTY * below > len(kelvin):
            break
        score = -PENALTY * below
        for near in range(max(centre - reach, 0), centre + reach + 1):
            score += on[near] * (1 - ((near - centre) / (reach + 1)) ** 2)
        if score > best:
            best, best_bin = score, centre
    return best / len(kelvin), lowest + (best_bin + 0.5) * BIN_K
