"""What lies behind the Sun's glare, judged from around it, from upwind, and from its dimming."""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.filters import around
from skycam.vision.jit import Image, f32, kernel
from skycam.vision.sun.halo import MAX_SAMPLES


@kernel
def fill_glare(
    excess: Image, sun_row: float, sun_column: float, radius: float
) -> tuple[float, float, float]:
    """Fill the glare in from the ring around it; return the ring's mean, spread and maximum."""
    ring = np.empty((3, MAX_SAMPLES), f32)
    count, total, squares, warmest = 0, 0.0, 0.0, -np.inf
    outer = radius + 1.5
    for row in around(sun_row, outer, ROWS):
        for column in around(sun_column, outer, COLUMNS):
            if radius**2 < (row - sun_row) ** 2 + (column - sun_column) ** 2 <= outer**2:
                value = excess[row, column]
                ring[0, count], ring[1, count], ring[2, count] = row, column, value
                count, total, squares = count + 1, total + value, squares + value * value
                warmest = max(warmest, value)

    for row in around(sun_row, radius, ROWS):
        for column in around(sun_column, radius, COLUMNS):
            if (row - sun_row) ** 2 + (column - sun_column) ** 2 <= radius**2:
                weighted = weights = f32(0)
                for k in range(count):
                    down, right = ring[0, k] - f32(row), ring[1, k] - f32(column)
                    distance2 = down * down + right * right
                    weight = f32(1) / (distance2 * distance2)
                    weighted += weight * ring[2, k]
                    weights += weight
                excess[row, column] = weighted / weights
    mean = total / count
    return mean, math.sqrt(max(squares / count - mean * mean, 0.0)), warmest


@kernel
def carry_into_glare(
    excess: Image, previous: Image, sun_row: float, sun_column: float, x: float, y: float
) -> None:
    """Blend in the last frame, moved by (x, y), so that cloud is remembered as it passes behind."""
    inner, outer = 5.5, 8.5
    # Slow cloud changes more than it moves while it crosses.
    memory = 0.95 * min(math.hypot(x, y) / 0.5, 1.0)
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
def bound_glare(
    excess: Image, sun_row: float, sun_column: float, radius: float, least: float, most: float
) -> None:
    """Hold the excess [K] at the Sun within the bounds that its dimming sets, easing outwards."""
    for row in around(sun_row, radius, ROWS):
        for column in around(sun_column, radius, COLUMNS):
            distance = math.sqrt((row - sun_row) ** 2 + (column - sun_column) ** 2)
            say = min(max((radius - distance) / (radius - 1.5), 0.0), 1.0) ** 2
            value = excess[row, column]
            excess[row, column] += say * (min(max(value, least), most) - value)


@kernel
def _sample(image: Image, row: float, column: float) -> float:
    row, column = min(max(row, 0.0), ROWS - 1.001), min(max(column, 0.0), COLUMNS - 1.001)
    top, left = int(row), int(column)
    down, across = row - top, column - left
    upper = (1 - across) * image[top, left] + across * image[top, left + 1]
    lower = (1 - across) * image[top + 1, left] + across * image[top + 1, left + 1]
    return float((1 - down) * upper + down * lower)
