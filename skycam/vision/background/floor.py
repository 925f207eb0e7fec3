"""A frame's floor: the clear-sky form that best fits its coldest smooth part.

Cloud only ever adds radiance, so the floor is the clear sky wherever the frame has a gap. Whether
it has one is for `veil` to weigh.
"""

from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.background.constants import FILM_K, Packed
from skycam.vision.jit import Image, Vector, f32, kernel
from skycam.vision.least_squares import fit

# The first three terms are the air. The shutter moves the next five, and the last is sunlight.
LEVEL, SLOPE, BEND, VIGNETTE, TILT_DOWN, TILT_RIGHT, EDGES, WINDOW_GAIN, AUREOLE = range(9)
TERMS = 9
WARMEST = 300.0
"""About 380 K. Nothing warmer is sky, and it would overflow the fit."""
WIDTHS_K = (3.0, 2.0, 1.2, 0.7, 0.3, 0.0, 0.0)
"""Added to the noise in each pass. Narrowing slowly keeps the fit off the nearest flat cloud."""


class Samples(NamedTuple):
    """The sky in blocks of 2×2 pixels."""

    basis: Image
    radiance: Image
    variance: Image


class Floor(NamedTuple):
    change: Vector
    """The coefficients, less those that were expected."""
    variances: Vector
    centre: Vector
    """The mean of each term over the samples that lie on the floor."""
    share: float
    """The share of the sky that lies on it,"""
    faint_share: float
    """that lies a kelvin or two above it, as most of a veil does,"""
    thick_share: float
    """and that lies far above it."""

    @property
    def softness(self) -> float:
        """Near 0 where cloud rises from a flat floor, and near 1 where there is no floor."""
        return (self.faint_share + 0.01) / (self.share + 0.01)

    @property
    def cloud_share(self) -> float:
        return self.faint_share + self.thick_share


@kernel
def _terms(
    row: np.float32,
    column: np.float32,
    root_airmass: np.float32,
    window: np.float32,
    aureole: np.float32,
) -> tuple[np.float32, ...]:
    down, right = (row - f32(29.5)) / f32(50), (column - f32(39.5)) / f32(50)
    # The air's glow saturates towards the horizon; BEND is the departure from the usual amount.
    bend = (root_airmass - f32(1.4)) * (root_airmass - f32(1.4))
    slope = root_airmass - f32(1) - f32(0.14) * bend
    side = (right * right / f32(0.62)) ** 2
    return (
        f32(1),
        slope,
        bend,
        down * down + right * right - f32(0.33),
        down,
        right,
        side * side - f32(0.12),
        window,
        aureole,
    )


@kernel
def render(coefficients: Vector, root_airmass: Image, window: Image, aureole: Image) -> Image:
    """Return the radiance that some coefficients give at every pixel."""
    factors = coefficients.astype(f32)
    radiance = np.empty(SHAPE, f32)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            terms = _terms(f32(row), f32(column), root_airmass[at], window[at], aureole[at])
            total = f32(0)
            for k in range(TERMS):
                total += factors[k] * terms[k]
            radiance[row, column] = total
    return radiance


@kernel
def _block(image: Image, row: int, column: int) -> np.float32:
    upper = image[row, column] + image[row, column + 1]
    return f32(0.25) * f32(upper + image[row + 1, column] + image[row + 1, column + 1])


@kernel
def gather(
    radiance: Image,
    variance: Image,
    usable: Image,
    root_airmass: Image,
    window: Image,
    aureole: Image,
) -> tuple[Image, Image, Image]:
    """Return the fields of Samples."""
    size = ROWS * COLUMNS // 4
    basis, values, variances = (
        np.empty((TERMS, size), f32),
        np.empty(size, f32),
        np.empty(size, f32),
    )
    count = 0
    for row in range(0, ROWS, 2):
        for column in range(0, COLUMNS, 2):
            if _block(usable, row, column) > 0.9:
                airmass, glow = _block(root_airmass, row, column), _block(window, row, column)
                terms = _terms(
                    f32(row + 0.5), f32(column + 0.5), airmass, glow, _block(aureole, row, column)
                )
                for k in range(TERMS):
                    basis[k, count] = terms[k]
                values[count] = min(float(_block(radiance, row, column)), WARMEST)
                variances[count] = _block(variance, row, column)
                count += 1
    return basis, values[:count], variances[:count]


@kernel
def quantile(values: Image, share: float) -> float:
    """By bisection, which vectorises where sorting does not."""
    low, high = -100.0, 400.0
    for _ in range(16):
        middle, below = f32((low + high) / 2), 0
        for k in range(len(values)):
            below += values[k] < middle
        low, high = (float(middle), high) if below < share * len(values) else (low, float(middle))
    return low


@kernel
def fit_floor(
    basis: Image, radiance: Image, variance: Image, expected: Vector, sd: Vector, constants: Packed
) -> tuple[Vector, Vector, Vector, float, float, float]:
    """Return the fields of Floor, under a Gaussian prior about the expected coefficients."""
    c = constants[0]
    departure = _less(radiance, basis, expected)
    change, weight = np.zeros(TERMS), np.empty_like(radiance)
    change[LEVEL] = quantile(departure, 0.03)
    noise, one = f32(c.floor_noise**2), f32(1)
    for width in WIDTHS_K:
        height, wide = _less(departure, basis, change), f32(width * width)
        cold = f32(1 + (c.cold_weight - 1) * min(width, 1.0) ** 2)
        for k in range(len(height)):
            # An unknown housing can only add, so it is no excuse for lying below the floor.
            own = noise + (variance[k] if height[k] > 0 else min(variance[k], f32(FILM_K**2)))
            square = height[k] * height[k]
            above = one / (one + square / (f32(2) * (own + wide)))
            # What lies below the floor pulls it down hard, unless dirt may have washed off there.
            dirt = f32(c.washing) * max(basis[WINDOW_GAIN, k], f32(0))
            below = cold / (one + cold * dirt * dirt / (own + wide) + square * square / f32(300))
            share = above * above * above if height[k] > 0 else below
            weight[k] = share / ((own + f32(0.3) * wide) * f32(c.floor_samples))
        change, variances = fit(basis, departure, weight, sd)

    height, centre = _less(departure, basis, change), np.zeros(TERMS)
    for term in range(TERMS):
        moment = f32(1e-20)
        for k in range(len(weight)):
            moment += weight[k] * basis[term, k]
        centre[term] = moment
    for term in range(TERMS - 1, -1, -1):
        centre[term] /= centre[LEVEL]
    on = faint = thick = f32(0)
    for k in range(len(height)):
        near = one / (one + height[k] * height[k] / (f32(4) * (noise + variance[k])))
        far = min(max((height[k] - f32(2.5)) / f32(2.5), f32(0)), one)
        bump = max(one - abs(height[k] - f32(1.5)) / f32(1.5), f32(0))
        on, faint, thick = on + near * near * near, faint + bump * (one - near) ** 2, thick + far
    count = len(height)
    return change, variances, centre, float(on) / count, float(faint) / count, float(thick) / count


@kernel
def _less(values: Image, basis: Image, coefficients: Vector) -> Image:
    rest = values.copy()
    for term in range(TERMS):
        factor = f32(coefficients[term])
        for k in range(len(rest)):
            rest[k] -= factor * basis[term, k]
    return rest
