"""The offsets of one image's columns, as far as that image alone shows them.

An offset bends the picture across its line by the same amount all along it, and the sky seldom
does. The offsets are the Gaussian posterior given each line's bend, under a prior whose width is
read from how jagged the bends are.
"""

import math

import numpy as np

from skycam.observation import COLUMNS
from skycam.vision.jit import Image, Vector, f32, scratch
from skycam.vision.numerics.least_squares import solve
from skycam.vision.screening.blocks import sort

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
SQUARE = (COLUMNS, COLUMNS)
"""Room for a frame, either way round."""
UNKNOWNS = COLUMNS + 3
_SECOND = np.array([1.0, -2.0, 1.0])


def bend_at(line: Image | Vector, k: int) -> float:
    return float(line[k] - 2 * line[k + 1] + line[k + 2])


def find_offsets(image: Image, offsets: Vector) -> None:
    """Of as many columns as there are offsets. The image may have more, which mean nothing."""
    lines, bend, variance = len(offsets), scratch(COLUMNS, np.float64), scratch(COLUMNS, np.float64)
    _measure_bends(image, lines, bend, variance)
    # A geometric mean, which a few edges do not sway; the factor suits Gaussian offsets.
    mean_log, solid = 0.0, scratch(COLUMNS, np.float64)
    for k in range(lines - 4):
        mean_log += math.log((bend_at(bend, k) / 6) ** 2 + 1e-3) / (lines - 4)
    usual = 1.6 * math.exp(mean_log)
    for k in range(lines - 2):
        solid[k] = (bend[k] ** 2 / (SOLID_K**2 + 100 * usual)) ** 4

    precision, bands = scratch((UNKNOWNS, UNKNOWNS), np.float64), scratch(UNKNOWNS, np.float64)
    precision[:], offsets[:] = 0, 0
    for k in range(lines):
        # What its offset would be if it were the only one: a fourth difference, over six.
        is_inner = 2 <= k < lines - 2
        alone = bend_at(bend, k - 2) / 6 if is_inner else bend[0 if k < 2 else lines - 3] / 3
        own = _harmful(alone**2, HARMLESS_ALONE_K**2 + 20 * _most_nearby(variance[: lines - 2], k))
        own /= (1 + _most_nearby(solid[: lines - 2], k)) ** 2
        precision[k, k] = 1 / (_harmful(usual, HARMLESS_K**2) + own + 1e-100)
    for k in range(lines - 2):
        for i in range(3):
            say = _SECOND[i] / (variance[k] + solid[k])
            offsets[k + i] += say * bend[k]
            for j in range(3):
                precision[k + i, k + j] += say * _SECOND[j]
    spoilt = scratch((UNKNOWNS, UNKNOWNS), np.float64)
    spoilt[:] = precision
    solve(spoilt, offsets)
    _find_bands(image, offsets, precision, bands[: lines + 3])
    for k in range(lines):
        offsets[k] += bands[k]


def _find_bands(image: Image, offsets: Vector, precision: Vector, bands: Vector) -> None:
    """Write the offsets that are too broad to bend the picture, given what is known of them.

    They show against a sky that is a parabola across the frame, as far as its rows are alike. Its
    three coefficients are the last unknowns.
    """
    rows, lines, usual = len(image), len(offsets), 0.0
    shapes, row, ordered = scratch(SQUARE, f32), scratch(COLUMNS, f32), scratch(COLUMNS, f32)
    for r in range(rows):
        for k in range(lines):
            row[k] = image[r, k] - offsets[k]
        sort(row[:lines], ordered)
        median = (ordered[lines // 2 - 1] + ordered[lines // 2]) / 2
        for k in range(lines):
            shapes[k, r] = row[k] - median
    ranges, parabola = scratch(COLUMNS, np.float64), scratch(3, np.float64)
    for k in range(lines):
        sort(shapes[k][:rows], ordered)
        ranges[k], row[k] = ordered[3 * rows // 4] - ordered[rows // 4], ordered[rows // 2]
        usual += ranges[k] / lines
    bands[:] = 0
    for k in range(lines):
        unlike = (UNLIKE_SHARE + (usual / CLOUDY_K) ** 2) * (ranges[k] ** 2 + usual**2) + 1e-4
        middle, across = row[k], 2 * k / (lines - 1) - 1
        parabola[0], parabola[1], parabola[2] = 10, 10 * across, 10 * across**2
        precision[k, k] += 1 / unlike
        bands[k] = middle / unlike
        for i in range(3):
            precision[k, lines + i] = precision[lines + i, k] = parabola[i] / unlike
            bands[lines + i] += parabola[i] * middle / unlike
            for j in range(3):
                precision[lines + i, lines + j] += (
                    parabola[i] * parabola[j] / unlike + (i == j) / lines
                )
    solve(precision, bands)


def _harmful(variance: float, harmless: float) -> float:
    """Return a variance that fades to nothing below the harmless one."""
    return variance**4 / (variance**3 + harmless**3)


def _most_nearby(values: Vector, line: int) -> float:
    """Return the largest of the values of the five bends around a line."""
    most = 0.0
    for k in range(max(line - 3, 0), min(line + 2, len(values))):
        most = max(most, values[k])
    return most


def _measure_bends(image: Image, lines: int, bend: Vector, variance: Vector) -> None:
    """Write the second difference that each inner column keeps down its length, and its error²."""
    rows, noise = len(image), BEND_NOISE_K**2
    bends, level = scratch(COLUMNS, np.float64), scratch(COLUMNS, np.float64)
    for k in range(lines):
        level[k] = 0
        for r in range(rows):
            level[k] += min(image[r, k], f32(320)) / rows
    for k in range(lines - 2):
        for r in range(rows):
            bends[r] = image[r, k] - 2 * image[r, k + 1] + image[r, k + 2]
        # Smooth stretches of a column count most; the second round also drops what disagrees.
        mean = total = slope = 0.0
        for is_second in range(2):
            moment = total = 0.0
            for r in range(rows):
                rough = (bends[abs(r - 1)] - bends[r + 1 if r + 1 < rows else 0]) ** 2 + 4 * noise
                weight = 1 / (rough + is_second * (bends[r] - mean) ** 2) ** 2
                moment, total = moment + weight * bends[r], total + weight
            mean = moment / total
        for reach in range(1, 6):
            slope += (level[min(k + 1 + reach, lines - 1)] - level[max(k + 1 - reach, 0)]) / 30
        # Cloud is alike over several rows, so its share of the scatter averages out slowly.
        cloud = max(math.sqrt(rows / total) - 6.5 * noise, 0.0) / 15
        bend[k], variance[k] = mean, noise / rows + cloud + (SLOPE_SHARE * slope) ** 2
