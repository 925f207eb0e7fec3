"""What lies behind the Sun's glare, judged from around it, from upwind, and from its dimming."""

import math

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, f32, scratch
from skycam.vision.motion.tracker import Motion
from skycam.vision.numerics.filters import around, length
from skycam.vision.numerics.ramp import clamp, ramp
from skycam.vision.physics.geometry import Pixel
from skycam.vision.sun.halo import MAX_SAMPLES

SURROUNDS, BY_LOSS_K, USUAL_LOSS, LEAK = 0.7, 8.0, 0.08, 0.45
"""The excess at the Sun, as fitted on training scenes: a share of what was filled in, plus so much
for the Sun's loss beyond its usual error, less so much for uneven cloud that leaks inwards."""


def fill_glare(excess: Image, sun: Pixel, radius: float) -> tuple[float, float]:
    """Fill the glare in from the ring around it; return the ring's mean and deviation.

    Both have soft edges, so that no pixel is suddenly in or out as the Sun moves or dims.
    """
    ring = scratch((4, MAX_SAMPLES), f32)
    count, weights, total, squares = 0, 1e-9, 0.0, 0.0
    for row in around(sun.row, radius + 2, ROWS):
        for column in around(sun.column, radius + 2, COLUMNS):
            weight = 1 - abs(sun.distance_to(row, column) - radius - 1)
            if weight > 0:
                value = excess[row, column]
                ring[0, count], ring[1, count] = row, column
                ring[2, count], ring[3, count] = value, weight
                count, weights = count + 1, weights + weight
                total, squares = total + weight * value, squares + weight * value * value
    while count % 8:  # to a whole number of vectors
        ring[0, count] = ring[1, count] = ring[2, count] = ring[3, count] = 0
        count += 1

    for row in around(sun.row, radius + 0.5, ROWS):
        for column in around(sun.column, radius + 0.5, COLUMNS):
            depth = min(radius + 0.5 - sun.distance_to(row, column), 1.0)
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


def carry_behind(excess: Image, previous: Image, sun: Pixel, motion: Motion) -> None:
    """Blend in the last frame as it has moved, so that cloud is remembered as it passes behind."""
    inner, outer, x, y = 5.5, 8.5, motion.shift_x, motion.shift_y
    # Slow cloud changes more than it moves while it crosses.
    memory = 0.95 * motion.reliance * min(length(x, y) / 0.5, 1.0)
    if not memory:
        return
    change = count = 0.0
    for row in around(sun.row, outer, ROWS):
        for column in around(sun.column, outer, COLUMNS):
            if inner**2 < (row - sun.row) ** 2 + (column - sun.column) ** 2 < outer**2:
                change += excess[row, column] - _sample(previous, row - y, column - x)
                count += 1
    for row in around(sun.row, inner, ROWS):
        for column in around(sun.column, inner, COLUMNS):
            say = memory * ramp(sun.distance_to(row, column), inner, inner - 2)
            if say:
                carried = _sample(previous, row - y, column - x) + change / count
                excess[row, column] += say * (carried - excess[row, column])


def agree_with_sun(
    excess: Image, sun: Pixel, radius: float, transmittance: float, unevenness: float
) -> None:
    """Weigh in how dim the Sun is, fully at the Sun and less towards the glare's edge."""
    more = BY_LOSS_K * (1 - transmittance - USUAL_LOSS) - LEAK * unevenness
    for row in around(sun.row, radius, ROWS):
        for column in around(sun.column, radius, COLUMNS):
            say, value = ramp(sun.distance_to(row, column), radius, 1.5) ** 2, excess[row, column]
            excess[row, column] += say * (max(SURROUNDS * value + more, 0.0) - value)


def _sample(image: Image, row: float, column: float) -> float:
    row, column = clamp(row, 0.0, ROWS - 1.001), clamp(column, 0.0, COLUMNS - 1.001)
    top, left = int(row), int(column)
    down, across = row - top, column - left
    upper = (1 - across) * image[top, left] + across * image[top, left + 1]
    lower = (1 - across) * image[top + 1, left] + across * image[top + 1, left + 1]
    return float((1 - down) * upper + down * lower)
