"""Rays in east, north and up, and where the camera sees them.

A wind is a velocity over a height [1/s]. In one second it adds itself, times the ray's upward
part, to the ray that meets a level cloud, so perspective needs no further care.
"""

import math

import numpy as np
from numpy.typing import NDArray

from skycam.result import NOT_SKY
from skycam.vision.jit import Image, Vector, f32, scratch
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS
from skycam.vision.physics.geometry import sin_cos

REACH = 3
"""How far each way a pixel's surroundings reach, in a halved image."""
WIDE_SHAPE = (HALF_ROWS, HALF_COLUMNS + 2 * REACH)


def aim(
    elevation: float, azimuth: float, focal_length: float, row: float, column: float, lens: Vector
) -> None:
    """Fill `lens`, (2, 3, 3), for a camera whose axis has this direction and is at this pixel.

    Its first matrix takes a ray to (row, column, 1) times a depth, and its second takes that back.
    """
    (sin_up, cos_up), (east, north) = sin_cos(elevation), sin_cos(azimuth)
    forward = (cos_up * east, cos_up * north, sin_up)
    down, right = (sin_up * east, sin_up * north, -cos_up), (north, -east, 0.0)
    for axis in range(3):
        lens[0, 0, axis] = focal_length * down[axis] + row * forward[axis]
        lens[0, 1, axis] = focal_length * right[axis] + column * forward[axis]
        lens[0, 2, axis] = forward[axis]
        lens[1, axis, 0] = down[axis] / focal_length
        lens[1, axis, 1] = right[axis] / focal_length
        lens[1, axis, 2] = forward[axis] - row * lens[1, axis, 0] - column * lens[1, axis, 1]


def ray_at(lens: Vector, row: float, column: float) -> tuple[float, float, float]:
    return (
        lens[1, 0, 0] * row + lens[1, 0, 1] * column + lens[1, 0, 2],
        lens[1, 1, 0] * row + lens[1, 1, 1] * column + lens[1, 1, 2],
        lens[1, 2, 0] * row + lens[1, 2, 1] * column + lens[1, 2, 2],
    )


def pixel_of(lens: Vector, east: float, north: float, up: float) -> tuple[float, float]:
    """Return a ray's row and column, which are far outside the frame if it lies behind."""
    scale = 1 / max(lens[0, 2, 0] * east + lens[0, 2, 1] * north + lens[0, 2, 2] * up, 1e-3)
    return (
        scale * (lens[0, 0, 0] * east + lens[0, 0, 1] * north + lens[0, 0, 2] * up),
        scale * (lens[0, 1, 0] * east + lens[0, 1, 1] * north + lens[0, 1, 2] * up),
    )


def halve(excess: Image, mask: NDArray[np.uint8], half: Image) -> None:
    """Write the mean of each 2×2 block, or NaN where part of it is not sky."""
    for row in range(HALF_ROWS):
        for column in range(HALF_COLUMNS):
            r, c = 2 * row, 2 * column
            total = excess[r, c] + excess[r, c + 1] + excess[r + 1, c] + excess[r + 1, c + 1]
            marks = mask[r, c] | mask[r, c + 1] | mask[r + 1, c] | mask[r + 1, c + 1]
            half[row, column] = f32(np.nan) if marks == NOT_SKY else total / f32(4)


def blur(half: Image, blurred: Image) -> None:
    """Write a halved image under a 3×3 binomial filter, with the edges repeated."""
    tall = scratch(WIDE_SHAPE, f32)
    for row in range(HALF_ROWS):
        above, below = half[max(row - 1, 0)], half[min(row + 1, HALF_ROWS - 1)]
        for c in range(HALF_COLUMNS):
            tall[row, c + 1] = above[c] + f32(2) * half[row, c] + below[c]
        tall[row, 0], tall[row, HALF_COLUMNS + 1] = tall[row, 1], tall[row, HALF_COLUMNS]
    for row in range(HALF_ROWS):
        line = tall[row]
        for c in range(HALF_COLUMNS):
            blurred[row, c] = (line[c] + f32(2) * line[c + 1] + line[c + 2]) / f32(16)


def detail(half: Image, fine: Image) -> None:
    """Write a halved image less the mean of what is known around each pixel."""
    totals, counts = scratch(WIDE_SHAPE, f32), scratch(WIDE_SHAPE, f32)
    totals[:] = counts[:] = 0
    for row in range(HALF_ROWS):
        for near in range(max(row - REACH, 0), min(row + REACH + 1, HALF_ROWS)):
            for c in range(HALF_COLUMNS):
                value = half[near, c]
                totals[row, c + REACH] += value if value == value else f32(0)
                counts[row, c + REACH] += f32(value == value)
    for row in range(HALF_ROWS):
        for c in range(HALF_COLUMNS):
            fine[row, c] = half[row, c] - _sum_seven(totals[row], c) / _sum_seven(counts[row], c)


def _sum_seven(line: Image, k: int) -> np.float32:
    return f32(
        line[k] + line[k + 1] + line[k + 2] + line[k + 3] + line[k + 4] + line[k + 5] + line[k + 6]
    )


def sample(half: Image, row: float, column: float) -> float:
    """Return a halved image's value at a pixel of the whole one, or NaN outside it."""
    return sample_whole(half, (row - 0.5) / 2, (column - 0.5) / 2)


def sample_whole(image: Image, row: float, column: float) -> float:
    if not (0 <= row < len(image) - 1 and 0 <= column < len(image[0]) - 1):
        return math.nan
    top, left = int(row), int(column)
    down, across = row - top, column - left
    upper = image[top, left] + across * (image[top, left + 1] - image[top, left])
    lower = image[top + 1, left] + across * (image[top + 1, left + 1] - image[top + 1, left])
    return float(upper + down * (lower - upper))
