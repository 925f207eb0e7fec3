"""Rays in east, north and up, and where the camera sees them.

A wind is a velocity over a height [1/s]. In one second it adds itself, times the ray's upward
part, to the ray that meets a level cloud, so perspective needs no further care.
"""

import math

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS
from skycam.result import NOT_SKY
from skycam.vision.jit import Image, Vector, f32, kernel

HALF_SHAPE = (ROWS // 2, COLUMNS // 2)
REACH = 3
"""How far each way a pixel's surroundings reach, in a halved image."""


@kernel
def aim(
    elevation: float, azimuth: float, focal_length: float, row: float, column: float, lens: Vector
) -> None:
    """Fill `lens`, (2, 3, 3), for a camera whose axis has this direction and is at this pixel.

    Its first matrix takes a ray to (row, column, 1) times a depth, and its second takes that back.
    """
    sin_up, cos_up = math.sin(math.radians(elevation)), math.cos(math.radians(elevation))
    east, north = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    forward = (cos_up * east, cos_up * north, sin_up)
    down, right = (sin_up * east, sin_up * north, -cos_up), (north, -east, 0.0)
    for axis in range(3):
        lens[0, 0, axis] = focal_length * down[axis] + row * forward[axis]
        lens[0, 1, axis] = focal_length * right[axis] + column * forward[axis]
        lens[0, 2, axis] = forward[axis]
        lens[1, axis, 0] = down[axis] / focal_length
        lens[1, axis, 1] = right[axis] / focal_length
        lens[1, axis, 2] = forward[axis] - row * lens[1, axis, 0] - column * lens[1, axis, 1]


@kernel
def ray_at(lens: Vector, row: float, column: float) -> tuple[float, float, float]:
    return (
        lens[1, 0, 0] * row + lens[1, 0, 1] * column + lens[1, 0, 2],
        lens[1, 1, 0] * row + lens[1, 1, 1] * column + lens[1, 1, 2],
        lens[1, 2, 0] * row + lens[1, 2, 1] * column + lens[1, 2, 2],
    )


@kernel
def pixel_of(lens: Vector, east: float, north: float, up: float) -> tuple[float, float]:
    """Return a ray's row and column, which are far outside the frame if it lies behind."""
    scale = 1 / max(lens[0, 2, 0] * east + lens[0, 2, 1] * north + lens[0, 2, 2] * up, 1e-3)
    return (
        scale * (lens[0, 0, 0] * east + lens[0, 0, 1] * north + lens[0, 0, 2] * up),
        scale * (lens[0, 1, 0] * east + lens[0, 1, 1] * north + lens[0, 1, 2] * up),
    )


@kernel
def halve(excess: Image, mask: NDArray[np.uint8]) -> Image:
    """Return the mean of each 2×2 block, or NaN where part of it is not sky."""
    half = np.empty(HALF_SHAPE, f32)
    for row in range(HALF_SHAPE[0]):
        for column in range(HALF_SHAPE[1]):
            r, c = 2 * row, 2 * column
            total = excess[r, c] + excess[r, c + 1] + excess[r + 1, c] + excess[r + 1, c + 1]
            marks = mask[r, c] | mask[r, c + 1] | mask[r + 1, c] | mask[r + 1, c + 1]
            half[row, column] = f32(np.nan) if marks == NOT_SKY else total / f32(4)
    return half


@kernel
def blur(half: Image) -> Image:
    """Return a halved image under a 3×3 binomial filter, with the edges repeated."""
    rows, columns = HALF_SHAPE
    tall, blurred = np.empty(columns + 2, f32), np.empty(HALF_SHAPE, f32)
    for row in range(rows):
        above, below = max(row - 1, 0), min(row + 1, rows - 1)
        for c in range(columns):
            tall[c + 1] = half[above, c] + f32(2) * half[row, c] + half[below, c]
        tall[0], tall[columns + 1] = tall[1], tall[columns]
        for c in range(columns):
            blurred[row, c] = (tall[c] + f32(2) * tall[c + 1] + tall[c + 2]) / f32(16)
    return blurred


@kernel
def detail(half: Image) -> Image:
    """Return a halved image less the mean of what is known around each pixel."""
    rows, columns = HALF_SHAPE
    fine, sums = np.empty(HALF_SHAPE, f32), np.empty((2, columns + 2 * REACH), f32)
    for row in range(rows):
        for c in range(columns + 2 * REACH):
            sums[0, c] = sums[1, c] = 0
        for near in range(max(row - REACH, 0), min(row + REACH + 1, rows)):
            for c in range(columns):
                is_known = half[near, c] == half[near, c]
                sums[0, c + REACH] += half[near, c] if is_known else f32(0)
                sums[1, c + REACH] += f32(is_known)
        for c in range(columns):
            total = count = f32(0)
            for near in range(2 * REACH + 1):
                total, count = total + sums[0, c + near], count + sums[1, c + near]
            fine[row, c] = half[row, c] - total / count
    return fine


@kernel
def sample(half: Image, row: float, column: float) -> float:
    """Return a halved image's value at a pixel of the whole one, or NaN outside it."""
    return sample_whole(half, (row - 0.5) / 2, (column - 0.5) / 2)


@kernel
def sample_whole(image: Image, row: float, column: float) -> float:
    if not (0 <= row < image.shape[0] - 1 and 0 <= column < image.shape[1] - 1):
        return math.nan
    top, left = np.uint32(row), np.uint32(column)
    down, across = row - top, column - left
    upper = image[top, left] + across * (image[top, left + 1] - image[top, left])
    lower = image[top + 1, left] + across * (image[top + 1, left + 1] - image[top + 1, left])
    return float(upper + down * (lower - upper))
