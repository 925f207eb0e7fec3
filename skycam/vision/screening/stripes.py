"""Removes the offsets that whole rows and columns share.

An offset bends the picture across its line by the same amount all along it, and the sky seldom
does. The offsets are the Gaussian posterior given each line's bend, under a prior whose width is
read from how jagged the bends are. A quick look comes first, and a sound frame ends there.

Broad bands hardly bend the picture, so one frame cannot tell them from the sky. But offsets last
from one shutter to the next, and when they change, the sky drops out of the frames' difference.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Vector, blank, f32, kernel
from skycam.vision.ramp import ramp

JAGGED_K, JAGGED_ALONE_K = (0.115, 0.14), (0.42, 0.5)
"""Over these ramps the quick look goes from a sound camera to a striped one: by the mean over the
lines, and by the worst line."""
BEND_NOISE_K = 0.35
"""A pixel's noise in a second difference."""
HARMLESS_K, HARMLESS_ALONE_K = 0.18, 0.7
"""Stripes well under these are left: on every line, and on one alone, which may be a contrail."""
SOLID_K = 6.0
"""A bend that is this much sharper than the stripes explain is the edge of a thing in view."""
SLOPE_SHARE = 0.2
"""The sky's own bend is about this share of its slope, as it is towards the horizon."""
UNLIKE_SHARE, CLOUDY_K = 0.2, 2.0
"""Of the squared range over which a column's rows disagree, this much is its sky's variance;
and much more where the usual range is over the second, as cloud makes it."""
RENEWED = (0.1, 0.3)
"""Over this ramp two frames' offsets go from the same to new: their difference over their sum."""
SAY, SAY_WHEN_NEW = 0.1, 0.4
"""The weight of what one frame shows by itself, against the offsets that were carried into it."""
RECENT_S = 60.0


@dataclass(slots=True)
class Stripes:
    previous: Image = field(default_factory=blank)
    """The last frame, with its stripes,"""
    columns: Vector = field(default_factory=lambda: np.zeros(COLUMNS))
    rows: Vector = field(default_factory=lambda: np.zeros(ROWS))
    """and the offsets that were taken off it."""

    def remove(self, kelvin: Image, elapsed_s: float) -> float:
        """Return their root mean square [K], which is 0 for a sound frame."""
        previous, self.previous = self.previous, kelvin.copy()
        columns, rows = _glance(kelvin, np.zeros((2, COLUMNS), f32))
        squares = 0.0
        for image, before, offsets, (mean, worst) in (
            (kelvin, previous, self.columns, columns),
            (kelvin.T, previous.T, self.rows, rows),
        ):
            if mean > JAGGED_K[0] or worst > JAGGED_ALONE_K[0]:
                share = max(ramp(mean, *JAGGED_K), ramp(worst, *JAGGED_ALONE_K))
                alone = share * _column_offsets(image)
                is_recent = elapsed_s < RECENT_S and before[0, 0]
                offsets[:] = _carry(offsets, alone, share, image - before) if is_recent else alone
                image -= offsets
                squares += float(np.square(offsets).mean())
            else:
                offsets.fill(0)
        return math.sqrt(squares)


def _carry(old: Vector, alone: Vector, share: float, change: Image) -> Vector:
    """Return the old offsets, plus any change in them, drawn towards this frame's own."""
    old_bend, bend = np.diff(old, 2), np.diff(alone, 2)
    unlike = np.square(bend - old_bend).sum() / (old_bend @ old_bend + bend @ bend + 1e-9)
    if renewed := ramp(float(unlike), *RENEWED):
        old = old + renewed * share * _column_offsets(change)
    return old + (SAY + renewed * (SAY_WHEN_NEW - SAY)) * (alone - old)


@kernel
def _glance(kelvin: Image, bends: Image) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the mean and the largest offset that columns, and rows, would have if each were alone.
    No pixel's bend counts for more than a kelvin, so the Sun and the edges of cloud do little."""
    one, two = f32(1), f32(2)
    for row in range(ROWS):
        for k in range(COLUMNS - 2):
            bend = kelvin[row, k] - two * kelvin[row, k + 1] + kelvin[row, k + 2]
            bends[0, k] += min(max(bend, -one), one) / f32(ROWS)
        total = f32(0)
        for k in range(COLUMNS if row < ROWS - 2 else 0):
            bend = kelvin[row, k] - two * kelvin[row + 1, k] + kelvin[row + 2, k]
            total += min(max(bend, -one), one)
        bends[1, row] = total / f32(COLUMNS)
    columns = rows = 0.0, 0.0
    for axis in range(2):
        size = (ROWS if axis else COLUMNS) - 2
        total = worst = f32(0)
        for k in range(size - 2):
            alone = abs(bends[axis, k] - two * bends[axis, k + 1] + bends[axis, k + 2]) / f32(6)
            total, worst = total + alone, max(worst, alone)
        columns, rows = rows, (float(total / f32(size - 2)), float(worst))
    return columns, rows


def _column_offsets(image: Image) -> Vector:
    bend, variance = _bends(image)
    # What each line's offset would be if it were the only one: a fourth difference, over six.
    inner = np.diff(bend, 2) / 6
    alone = np.concatenate([bend[[0, 0]] / 3, inner, bend[[-1, -1]] / 3])
    # A geometric mean, which a few edges do not sway; the factor suits Gaussian offsets.
    usual = 1.6 * np.exp(np.log(inner**2 + 1e-3).mean())
    solid = (bend**2 / (SOLID_K**2 + 100 * usual)) ** 4
    own = _harmful(alone**2, HARMLESS_ALONE_K**2 + 20 * _most_nearby(variance))
    prior = _harmful(usual, HARMLESS_K**2) + own / (1 + _most_nearby(solid)) ** 2
    second = np.diff(np.eye(len(prior)), 2, axis=0)
    spread = second * prior
    gain = np.linalg.solve(spread @ second.T + np.diag(variance + solid), spread).T
    offsets = gain @ bend
    return offsets + _bands(image - offsets, np.diag(prior) - gain @ spread)


def _bands(image: Vector, covariance: Vector) -> Vector:
    """Return the offsets that are too broad to bend the picture, given what is unknown of them.

    They show against a sky that is a parabola across the frame, as far as its rows are alike.
    """
    shapes = np.sort(image - np.median(image, axis=1, keepdims=True), axis=0)
    low, middle, high = shapes[[len(image) // 4, len(image) // 2, 3 * len(image) // 4]]
    usual = (high - low).mean() ** 2
    unlike = (UNLIKE_SHARE + usual / CLOUDY_K**2) * ((high - low) ** 2 + usual) + 1e-4
    parabolas = 10 * np.vander(np.linspace(-1, 1, len(middle)), 3)
    total = covariance + np.diag(unlike) + parabolas @ parabolas.T
    return covariance @ np.linalg.solve(total, middle)


def _harmful(variance: Vector, harmless: Vector | float) -> Vector:
    """Return a variance that fades to nothing below the harmless one."""
    return variance**4 / (variance**3 + harmless**3)


def _most_nearby(values: Vector) -> Vector:
    """Return for each line the largest of the values of the five bends around it."""
    near = np.arange(len(values) + 2) + np.arange(-3, 2)[:, None]
    return np.asarray(values.take(near, mode="clip").max(axis=0))


def _bends(image: Image) -> tuple[Vector, Vector]:
    """Return the second difference that each inner column keeps down its length, and its error²."""
    rows, noise = len(image), BEND_NOISE_K**2
    bends = np.diff(image, 2, axis=1)
    # Smooth stretches of a column count most; the second round also drops what disagrees.
    rough = np.square(bends[abs(np.arange(rows) - 1)] - np.roll(bends, -1, axis=0)) + 4 * noise
    weights = 1 / np.square(rough)
    mean = (weights * bends).sum(axis=0) / weights.sum(axis=0)
    weights = 1 / np.square(rough + np.square(bends - mean))
    total = weights.sum(axis=0, dtype=float)
    level = np.minimum(image, 320).mean(axis=0, dtype=float)
    middle, reach = np.arange(1, len(level) - 1), np.arange(1, 6)[:, None]
    rises = level.take(middle + reach, mode="clip") - level.take(middle - reach, mode="clip")
    slope = rises.sum(axis=0) / 30
    # Cloud is alike over several rows, so its share of the scatter averages out slowly.
    cloud = np.maximum(np.sqrt(rows / total) - 6.5 * noise, 0) / 15
    return (weights * bends).sum(axis=0) / total, noise / rows + cloud + (SLOPE_SHARE * slope) ** 2
