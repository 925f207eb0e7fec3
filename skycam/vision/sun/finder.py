"""Finds the Sun to a fraction of a pixel, and holds its place while cloud hides it.

The tracker's error is a random walk, and each spot in the frame measures it, the better the
brighter it is. A dim spot counts only near where the Sun is expected; one with a halo, anywhere.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skycam.instrument import Optics
from skycam.observation import COLUMNS, ROWS, Frame, Observation
from skycam.vision.filters import around
from skycam.vision.geometry import NOWHERE, Aim, Pixel
from skycam.vision.jit import kernel

DIM_K, BRIGHT_K = 3.0, 60.0
"""How far a spot stands above its surroundings: as any cloud may, and as only the Sun does."""
HALO_K = 3.0
"""A bright Sun's halo is well over this at 2 px, on every side."""
UNSURE_PX, DRIFT_PX, BRIGHT_ERROR_PX = 4.0, 0.05, 0.05
"""Standard deviations: of the tracker's error, of its change in a frame, and of a bright spot."""
EDGE_PX = 2


class Sighting(NamedTuple):
    aim: Aim
    """The camera's true aim."""
    sun: Pixel | None
    """None if it is out of view."""
    prominence: float
    """How far [K] the likeliest spot stands above its surroundings."""
    halo: float
    """How far [K] a bright spot's halo stands out at 2 px, wherever the Sun should be; else 0."""


@dataclass(slots=True)
class SunFinder:
    """Keeps the offset [px] between where the tracker claims to point and where it does."""

    row_offset: float = 0.0
    column_offset: float = 0.0
    variance: float = UNSURE_PX**2

    def expected(self, observation: Observation, optics: Optics) -> Pixel:
        """Return where the Sun should be, which may be far outside the frame."""
        return self._aim(observation, optics).project(observation.sun) or NOWHERE

    def update(self, observation: Observation, optics: Optics) -> Sighting:
        expected = self.expected(observation, optics)
        self.variance = min(self.variance + DRIFT_PX**2, UNSURE_PX**2)
        row, column, prominence, halo, scatter = _find_spot(
            observation.frame, *expected, 4 * self.variance + 4
        )
        if prominence > 0 and expected != NOWHERE and observation.sun.elevation > 0:
            error = BRIGHT_ERROR_PX**2 * (BRIGHT_K / prominence) ** 4 + scatter
            certainty = min(halo / HALO_K, 1.0) / (1 + scatter)
            gain = max(self.variance / (self.variance + error), certainty)
            self.row_offset += gain * (row - expected.row)
            self.column_offset += gain * (column - expected.column)
            self.variance *= 1 - gain
        aim = self._aim(observation, optics)
        sun = aim.project(observation.sun)
        in_view = (
            sun is not None
            and observation.sun.elevation > optics.skyline
            and EDGE_PX <= sun.row <= ROWS - 1 - EDGE_PX
            and EDGE_PX <= sun.column <= COLUMNS - 1 - EDGE_PX
        )
        return Sighting(aim, sun if in_view else None, prominence, halo)

    def _aim(self, observation: Observation, optics: Optics) -> Aim:
        pixel = Pixel(
            optics.centre_row + self.row_offset, optics.centre_column + self.column_offset
        )
        return Aim(observation.pointing or observation.sun, pixel, optics.focal_length)


@kernel
def _find_spot(
    frame: Frame, near_row: float, near_column: float, reach2: float
) -> tuple[float, float, float, float, float]:
    """Return the spot's row, column and prominence, its halo, and the scatter [px²] that
    rival spots add. Every pixel votes, so that no tie between two can make the answer jump."""
    total = rows = columns = squares = prominence = brightest = 0.0
    for row in range(ROWS):
        above, below = frame[max(row - 3, 0)], frame[min(row + 3, ROWS - 1)]
        for column in range(COLUMNS):
            if frame[row, column] > max(above[column], below[column]) + np.int32(100 * DIM_K):
                height, halo = _spot(frame, row, column)
                halo = max(halo - height / 100, 0) * min(max(2 * height / BRIGHT_K - 1, 0), 1)
                distance2 = (row - near_row) ** 2 + (column - near_column) ** 2
                place = max(math.exp(-distance2 / (2 * reach2)), min(halo / HALO_K, 1))
                score = max(height - DIM_K, 0) * place
                vote = score**4
                total, rows, columns = total + vote, rows + vote * row, columns + vote * column
                squares += vote * (row * row + column * column)
                prominence, brightest = max(prominence, score), max(brightest, halo)
    if prominence < 0.01:
        return near_row, near_column, 0.0, 0.0, 0.0
    rows, columns = rows / total, columns / total
    scatter = max(squares / total - rows * rows - columns * columns - 1, 0.0)
    for _ in range(2):
        rows, columns = _centroid(frame, rows, columns, prominence)
    return rows, columns, prominence, brightest, scatter


@kernel
def _spot(frame: Frame, row: int, column: int) -> tuple[float, float]:
    """Return how far [K] a pixel and a neighbour on each axis all stand above the ring at 3 px,
    and how far the ring at 2 px stands above that at 4 px on its poorest side."""
    beside, surround, halo = np.zeros(2), 0.0, np.inf
    for down, right in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        beside[abs(down)] = max(beside[abs(down)], _at(frame, row + down, column + right))
        corner = _at(frame, row + 2 * (down + right), column + 2 * (right - down))
        surround = max(surround, _at(frame, row + 3 * down, column + 3 * right), corner)
        outer = _at(frame, row + 4 * down, column + 4 * right)
        halo = min(halo, _at(frame, row + 2 * down, column + 2 * right) - outer)
    return min(_at(frame, row, column), beside[0], beside[1]) - surround, halo


@kernel
def _at(frame: Frame, row: int, column: int) -> float:
    return float(frame[min(max(row, 0), ROWS - 1), min(max(column, 0), COLUMNS - 1)]) / 100


@kernel
def _centroid(frame: Frame, row: float, column: float, prominence: float) -> tuple[float, float]:
    """Return the centre of what stands well above the ring 3 px from a point."""
    level = ring = 0.0
    for r in around(row, 4, ROWS):
        for c in around(column, 4, COLUMNS):
            weight = max(1 - abs(math.sqrt((r - row) ** 2 + (c - column) ** 2) - 3), 0.0)
            level, ring = level + weight * frame[r, c] / 100, ring + weight
    floor = level / ring + 0.1 * prominence
    total, down, right = 1e-3, 0.0, 0.0
    for r in around(row, 3, ROWS):
        for c in around(column, 3, COLUMNS):
            inside = min(max(3 - math.sqrt((r - row) ** 2 + (c - column) ** 2), 0.0), 1.0)
            weight = inside * max(frame[r, c] / 100 - floor, 0.0)
            total, down, right = (
                total + weight,
                down + weight * (r - row),
                right + weight * (c - column),
            )
    return row + down / total, column + right / total
