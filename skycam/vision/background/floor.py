"""A frame's floor: the clear-sky form that best fits its coldest smooth part.

Cloud only ever adds radiance, so the floor is the clear sky wherever the frame has a gap. Whether
it has one is for `veil` to weigh.
"""

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.background.constants import FILM_K, Constants
from skycam.vision.jit import Image, Struct, Vector, f32, flat, scratch
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS, HALF_SHAPE, halve
from skycam.vision.numerics.least_squares import fit
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import place

# LEVEL, BEND and SLOPE are the air, and AUREOLE is sunlight. The shutter moves the five between.
LEVEL, VIGNETTE, TILT_DOWN, TILT_RIGHT, EDGES, WINDOW_GAIN, AUREOLE, BEND, SLOPE = range(9)
TERMS = 9
WARMEST = 300.0
"""About 380 K. Nothing warmer is sky, and it would overflow the fit."""
WIDTHS_K = np.array([3.0, 2.0, 1.2, 0.7, 0.3, 0.0, 0.0])
"""Added to the noise in each pass. Narrowing slowly keeps the fit off the nearest flat cloud."""
SAMPLES = HALF_ROWS * HALF_COLUMNS


class Samples(Struct):
    """The sky in blocks of 2×2 pixels."""

    count: int = 0
    counts: Image = np.zeros(HALF_SHAPE, f32)
    """1 for a block that is usable, and else 0."""
    radiance: Image = np.zeros(HALF_SHAPE, f32)
    variance: Image = np.zeros(HALF_SHAPE, f32)
    basis: Image = np.zeros((TERMS, SAMPLES), f32)

    def gather(
        self,
        radiance: Image,
        variance: Image,
        usable: Image,
        root_airmass: Image,
        window: Image,
        aureole: Image,
    ) -> None:
        airmass, glow = scratch(HALF_SHAPE, f32), scratch(HALF_SHAPE, f32)
        light, basis, count = scratch(HALF_SHAPE, f32), self.basis, f32(0)
        halve(radiance, self.radiance)
        halve(variance, self.variance)
        halve(usable, self.counts)
        halve(root_airmass, airmass)
        halve(window, glow)
        halve(aureole, light)
        for row in range(HALF_ROWS):
            for column in range(HALF_COLUMNS):
                at, k = (row, column), row * HALF_COLUMNS + column
                self.radiance[at] = min(self.radiance[at], f32(WARMEST))
                self.counts[at] = self.counts[at] > f32(0.9)
                count += self.counts[at]
                slope, bend, vignette, down, right, edges = _shapes(
                    f32(2 * row + 0.5), f32(2) * place(column) + f32(0.5), airmass[at]
                )
                basis[LEVEL, k], basis[SLOPE, k], basis[BEND, k] = 1, slope, bend
                basis[VIGNETTE, k], basis[TILT_DOWN, k], basis[TILT_RIGHT, k] = (
                    vignette,
                    down,
                    right,
                )
                basis[EDGES, k], basis[WINDOW_GAIN, k], basis[AUREOLE, k] = (
                    edges,
                    glow[at],
                    light[at],
                )
        self.count = int(count)


class Floor(Struct):
    change: Vector = np.zeros(TERMS)
    """The coefficients, less those that were expected."""
    slope_variance: float = 0.0
    centre: Vector = np.zeros(TERMS)
    """The mean of each term over the samples that lie on the floor."""
    share: float = 0.0
    """The share of the sky that lies on it,"""
    faint_share: float = 0.0
    """that lies a kelvin or two above it, as most of a veil does,"""
    thick_share: float = 0.0
    """and that lies far above it."""

    @property
    def softness(self) -> float:
        """Near 0 where cloud rises from a flat floor, and near 1 where there is no floor."""
        return (self.faint_share + 0.01) / (self.share + 0.01)

    @property
    def cloud_share(self) -> float:
        return self.faint_share + self.thick_share

    def fit(self, samples: Samples, expected: Vector, sd: Vector, c: Constants) -> None:
        """Fit under a Gaussian prior about the expected coefficients."""
        basis, counts, variance = samples.basis, flat(samples.counts), flat(samples.variance)
        departure, height = scratch(SAMPLES, f32), scratch(SAMPLES, f32)
        weight, change = scratch(SAMPLES, f32), self.change
        _less(flat(samples.radiance), basis, expected, departure)
        change[:] = 0
        change[LEVEL] = quantile(departure, counts, 0.03)
        for attempt in range(len(WIDTHS_K)):
            _less(departure, basis, change, height)
            _weigh(height, variance, basis[WINDOW_GAIN], counts, WIDTHS_K[attempt], c, weight)
            self.slope_variance = fit(basis, departure, weight, sd, change)

        total = _dot(weight, basis[LEVEL])
        for term in range(TERMS):
            self.centre[term] = _dot(weight, basis[term]) / total
        _less(departure, basis, change, height)
        on = faint = thick = zero = f32(0)
        noise, one = f32(c.floor_noise**2), f32(1)
        for k in range(SAMPLES):
            spread = f32(4) * (noise + variance[k])
            near = spread / (spread + height[k] * height[k])
            bump = max(one - abs(height[k] - f32(1.5)) / f32(1.5), zero)
            on += counts[k] * near * near * near
            faint += counts[k] * bump * (one - near) ** 2
            thick += counts[k] * clamp((height[k] - f32(2.5)) / f32(2.5), zero, one)
        self.share, self.faint_share = float(on) / samples.count, float(faint) / samples.count
        self.thick_share = float(thick) / samples.count

    def at_centre(self, coefficients: Vector) -> float:
        total = 0.0
        for term in range(TERMS):
            total += coefficients[term] * self.centre[term]
        return total


def _weigh(
    height: Image,
    variance: Image,
    glow: Image,
    counts: Image,
    width: float,
    c: Constants,
    weight: Image,
) -> None:
    noise, wide, zero, one = f32(c.floor_noise**2), f32(width * width), f32(0), f32(1)
    cold = f32(1 + (c.cold_weight - 1) * min(width, 1.0) ** 2)
    for k in range(SAMPLES):
        is_above, square = f32(height[k] > zero), height[k] * height[k]
        # An unknown housing can only add, so it is no excuse for lying below the floor.
        own = noise + min(variance[k], f32(FILM_K**2) + f32(1e9) * is_above)
        sharp = one / (own + wide)
        above = one + f32(0.5) * square * sharp
        # What lies below the floor pulls it down hard, unless dirt may have washed off there.
        dirt = f32(c.washing) * max(glow[k], zero)
        below = one / cold + dirt * dirt * sharp + square * square / (f32(300) * cold)
        misfit = is_above * above * above * above + (one - is_above) * below
        weight[k] = counts[k] / (misfit * (own + f32(0.3) * wide) * f32(c.floor_samples))


def _shapes(
    row: np.float32, column: np.float32, root_airmass: np.float32
) -> tuple[np.float32, ...]:
    """Return the terms that need no map."""
    down, right = (row - f32(29.5)) / f32(50), (column - f32(39.5)) / f32(50)
    # The air's glow saturates towards the horizon; BEND is the departure from the usual amount.
    bend = (root_airmass - f32(1.4)) * (root_airmass - f32(1.4))
    slope = root_airmass - f32(1) - f32(0.14) * bend
    side = (right * right / f32(0.62)) ** 2
    vignette = down * down + right * right - f32(0.33)
    return slope, bend, vignette, down, right, side * side - f32(0.12)


def render(
    coefficients: Vector, root_airmass: Image, window: Image, aureole: Image, radiance: Image
) -> None:
    """Write the radiance that some coefficients give at every pixel."""
    of = scratch(TERMS, f32)
    for term in range(TERMS):
        of[term] = coefficients[term]
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            slope, bend, vignette, down, right, edges = _shapes(
                place(row), place(column), root_airmass[at]
            )
            air = of[LEVEL] + of[SLOPE] * slope + of[BEND] * bend
            tilt = of[TILT_DOWN] * down + of[TILT_RIGHT] * right
            shutter = of[VIGNETTE] * vignette + tilt + of[EDGES] * edges
            radiance[at] = air + shutter + of[WINDOW_GAIN] * window[at] + of[AUREOLE] * aureole[at]


def quantile(values: Image, counts: Image, share: float) -> float:
    """Of the samples that count. By bisection, which vectorises where sorting does not."""
    ranked, count = scratch(SAMPLES, f32), f32(0)
    for k in range(SAMPLES):
        value = values[k]
        ranked[k], count = value if counts[k] else f32(1e9), count + counts[k]
    low, high = -100.0, 400.0
    for _ in range(16):
        middle, below = f32((low + high) / 2), np.int32(0)
        for k in range(SAMPLES):
            below = np.int32(below + (ranked[k] < middle))
        low, high = (float(middle), high) if below < share * count else (low, float(middle))
    return low


def _less(values: Image, basis: Image, coefficients: Vector, rest: Image) -> None:
    factors = scratch(TERMS, f32)
    for term in range(TERMS):
        factors[term] = coefficients[term]
    for k in range(SAMPLES):
        left = values[k] - factors[LEVEL]
        for term in range(LEVEL + 1, TERMS):
            left -= factors[term] * basis[term, k]
        rest[k] = left


def _dot(first: Image, second: Image) -> float:
    total = f32(1e-20)
    for k in range(SAMPLES):
        total += first[k] * second[k]
    return float(total)
