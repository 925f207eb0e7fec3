"""What lies behind the Sun's glare, judged from around it, from upwind, and from its dimming."""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.filters import around
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, f32, kernel
from skycam.vision.motion.tracker import Motion
from skycam.vision.sun.halo import MAX_SAMPLES

SURROUNDS, BY_LOSS_K, USUAL_LOSS, LEAK = 0.7, 8.0, 0.08, 0.45
"""The excess at the Sun, as fitted on training scenes: a share of what was filled in, plus so much
for the Sun's loss beyond its usual error, less so much for uneven cloud that leaks inwards."""


class Glare(NamedTuple):
    sun: Pixel
    radius: float
    unevenness: float
    """The deviation [K] of the sky around it."""


@kernel
def fill_glare(
    excess: Image, sun_row: float, sun_column: float, radius: float
) -> tuple[float, float]:
    """Fill the glare in from the ring around it; return the ring's mean and deviation.

    Both have soft edges, so that no pixel is suddenly in or out as the Sun moves or dims.
    """
    ring = np.empty((4, MAX_SAMPLES), f32)
    count, weights, total, squares = 0, 1e-9, 0.0, 0.0
    for row in around(sun_row, radius + 2, ROWS):
        for column in around(sun_column, radius + 2, COLUMNS):
            weight = 1 - abs(math.hypot(row - sun_row, column - sun_column) - radius - 1)
            if weight > 0:
                value = excess[row, column]
                ring[0, count], ring[1, count] = row, column
                ring[2, count], ring[3, count] = value, weight
                count, weights = count + 1, weights + weight
                total, squares = total + weight * value, squares + weight * value * value

    for row in around(sun_row, radius + 0.5, ROWS):
        for column in around(sun_column, radius + 0.5, COLUMNS):
            depth = min(radius + 0.5 - math.hypot(row - sun_row, column - sun_column), 1)
            if depth > 0:
                filled, says = f32(0), f32(1e-20)
                for k in range(count):
                    down, right = ring[0, k] - f32(row), ring[1, k] - f32(column)
                    distance2 = down * down + right * right + f32(0.25)
                    say = ring[3, k] / (distance2 * distance2)
                    filled, says = filled + say * ring[2, k], says + say
                excess[row, column] += depth * (filled / says - excess[row, column])
    mean = total / weights
    return mean, math.sqrt(max(squares / weights - mean * mean, 0.0))


def look_behind(excess: Image, motion: Motion, glare: Glare | None, transmittance: float) -> Image:
    """Carry cloud into the glare from upwind, in place, so that the next frame has it too.

    Return a copy of the excess [K] that also agrees, at the Sun, with how dim the Sun is.
    """
    if glare is None:
        return excess.copy()
    _carry(excess, motion.previous, *glare.sun, *motion.shift, motion.reliance)
    agreed = excess.copy()
    if not math.isnan(transmittance):
        more = BY_LOSS_K * (1 - transmittance - USUAL_LOSS) - LEAK * glare.unevenness
        _agree(agreed, *glare.sun, glare.radius, more)
    return agreed


@kernel
def _carry(
    excess: Image,
    previous: Image,
    sun_row: float,
    sun_column: float,
    x: float,
    y: float,
    say: float,
) -> None:
    """Blend in the last frame, moved by (x, y), so that cloud is remembered as it passes behind."""
    inner, outer = 5.5, 8.5
    # Slow cloud changes more than it moves while it crosses.
    memory = 0.95 * say * min(math.hypot(x, y) / 0.5, 1.0)
    change = count = 0.0
    for row in around(sun_row, outer, ROWS):
        for column in around(sun_column, outer, COLUMNS):
            if inner**2 < (row - sun_row) ** 2 + (column - sun_column) ** 2 < outer**2:
                change += excess[row, column] - _sample(previous, row - y, column - x)
                count += 1
    for row in around(sun_row, inner, ROWS):
        for column in around(sun_column, inner, COLUMNS):
            depth = inner - math.sqrt((row - sun_row) ** 2 + (column - sun_column) ** 2)
            if depth > 0:
                carried = _sample(previous, row - y, column - x) + change / count
                excess[row, column] += (
                    memory * min(depth / 2, 1.0) * (carried - excess[row, column])
                )


@kernel
def _agree(excess: Image, sun_row: float, sun_column: float, radius: float, more: float) -> None:
    """Weigh in the Sun's own evidence, fully at the Sun and less towards the glare's edge."""
    for row in around(sun_row, radius, ROWS):
        for column in around(sun_column, radius, COLUMNS):
            distance = math.sqrt((row - sun_row) ** 2 + (column - sun_column) ** 2)
            say = min(max((radius - distance) / (radius - 1.5), 0.0), 1.0) ** 2
            value = excess[row, column]
            excess[row, column] += say * (max(SURROUNDS * value + more, 0.0) - value)


@kernel
def _sample(image: Image, row: float, column: float) -> float:
    row, column = min(max(row, 0.0), ROWS - 1.001), min(max(column, 0.0), COLUMNS - 1.001)
    top, left = int(row), int(column)
    down, across = row - top, column - left
    upper = (1 - across) * image[top, left] + across * image[top, left + 1]
    lower = (1 - across) * image[top + 1, left] + across * image[top + 1, left + 1]
    return float((1 - down) * upper + down * lower)
