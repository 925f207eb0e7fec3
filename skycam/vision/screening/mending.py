"""Fills bad pixels in from good ones."""

import math

from skycam.observation import COLUMNS, ROWS
from skycam.vision.filters import around
from skycam.vision.jit import Image, Region, kernel


@kernel
def fill(kelvin: Image, bad: Region, sun_row: float, sun_column: float, halo_px: float) -> None:
    """Within `halo_px` of the Sun, a pixel is filled from others at the same distance from it."""
    for row in range(ROWS):
        for column in range(COLUMNS):
            if bad[row, column]:
                if math.hypot(row - sun_row, column - sun_column) < halo_px:
                    total, weight = _around_sun(kelvin, bad, row, column, sun_row, sun_column)
                else:
                    total, weight = _across(kelvin, bad, row, column)
                if weight > 0:
                    kelvin[row, column] = total / weight


@kernel
def _across(kelvin: Image, bad: Region, row: int, column: int) -> tuple[float, float]:
    """Weigh the nearest good pixel each way by its nearness, which keeps a slope straight."""
    total = weight = 0.0
    for down, right in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        for distance in range(1, 16):
            r, c = row + distance * down, column + distance * right
            if not (0 <= r < ROWS and 0 <= c < COLUMNS):
                break
            if not bad[r, c]:
                total, weight = total + kelvin[r, c] / distance, weight + 1 / distance
                break
    return total, weight


@kernel
def _around_sun(
    kelvin: Image, bad: Region, row: int, column: int, sun_row: float, sun_column: float
) -> tuple[float, float]:
    radius = math.hypot(row - sun_row, column - sun_column)
    total = weight = 0.0
    for r in around(sun_row, radius + 1.5, ROWS):
        for c in around(sun_column, radius + 1.5, COLUMNS):
            if not bad[r, c]:
                outwards = math.hypot(r - sun_row, c - sun_column) - radius
                share = 1 / ((outwards**2 + 0.02) ** 2 * (9 + (r - row) ** 2 + (c - column) ** 2))
                total, weight = total + share * kelvin[r, c], weight + share
    return total, weight
