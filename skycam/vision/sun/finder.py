"""Finds the Sun to a fraction of a pixel, and holds its place while cloud hides it.

The tracker's error is a random walk, and each spot in the frame measures it, the better the
brighter it is. A dim spot counts only near where the Sun is expected; one with a halo, anywhere.
"""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, Direction, Frame
from skycam.vision.frame.shot import Shot
from skycam.vision.jit import Struct
from skycam.vision.numerics.filters import around
from skycam.vision.numerics.ramp import clamp, ramp
from skycam.vision.physics.geometry import NOWHERE, Aim, Lens, Pixel

DIM_K, BRIGHT_K = 3.0, 60.0
"""How far a spot stands above its surroundings: as any cloud may, and as only the Sun does."""
HALO_K = 3.0
"""A bright Sun's halo is well over this at 2 px, on every side."""
UNSURE_PX, DRIFT_PX, BRIGHT_ERROR_PX = 4.0, 0.05, 0.05
"""Standard deviations: of the tracker's error, of its change in a frame, and of a bright spot."""
EDGE_PX = 2
FAR_AWAY = Pixel(-1e3, -1e3)
"""Where a Sun that is behind the camera is expected."""


class Sighting(NamedTuple):
    aim: Aim = Aim(Direction(0.0, 0.0), NOWHERE, 1.0)
    """The camera's true aim."""
    sun: Pixel = NOWHERE
    """NOWHERE if it is out of view."""
    prominence: float = 0.0
    """How far [K] the likeliest spot stands above its surroundings."""
    halo: float = 0.0
    """How far [K] a bright spot's halo stands out at 2 px, wherever the Sun should be; else 0."""


class SunFinder(Struct):
    """Keeps the offset [px] between where the tracker claims to point and where it does."""

    row_offset: float = 0.0
    column_offset: float = 0.0
    variance: float = UNSURE_PX**2

    def expect(self, shot: Shot, lens: Lens) -> None:
        sun = self._aim(shot, lens).project(shot.sun)
        shot.expected_sun = sun if sun.exists else FAR_AWAY

    def update(self, shot: Shot, lens: Lens) -> Sighting:
        expected, elevation = shot.expected_sun, shot.sun.elevation
        self.variance = min(self.variance + DRIFT_PX**2, UNSURE_PX**2)
        spot, prominence, halo, scatter = _find_spot(shot.frame, expected, 4 * self.variance + 4)
        if prominence > 0 and expected.row != FAR_AWAY.row and elevation > 0:
            error = BRIGHT_ERROR_PX**2 * (BRIGHT_K / prominence) ** 4 + scatter
            certainty = min(halo / HALO_K, 1.0) / (1 + scatter)
            gain = max(self.variance / (self.variance + error), certainty)
            self.row_offset += gain * (spot.row - expected.row)
            self.column_offset += gain * (spot.column - expected.column)
            self.variance *= 1 - gain
        aim = self._aim(shot, lens)
        sun = aim.project(shot.sun)
        in_view = (
            elevation > lens.skyline
            and EDGE_PX <= sun.row <= ROWS - 1 - EDGE_PX
            and EDGE_PX <= sun.column <= COLUMNS - 1 - EDGE_PX
        )
        return Sighting(aim, sun if in_view else NOWHERE, prominence, halo)

    def _aim(self, shot: Shot, lens: Lens) -> Aim:
        row, column = lens.centre
        pixel = Pixel(row + self.row_offset, column + self.column_offset)
        return Aim(shot.pointing, pixel, lens.focal_length)


def _find_spot(frame: Frame, near: Pixel, reach2: float) -> tuple[Pixel, float, float, float]:
    """Return the spot's place and prominence, its halo, and the scatter [px²] that
    rival spots add. Every pixel votes, so that no tie between two can make the answer jump."""
    total = rows = columns = squares = prominence = brightest = 0.0
    for row in range(ROWS):
        above, here, below = frame[max(row - 3, 0)], frame[row], frame[min(row + 3, ROWS - 1)]
        has_any = False
        for column in range(COLUMNS):
            has_any |= _stands_out(here[column], above[column], below[column])
        for column in range(COLUMNS if has_any else 0):
            if not _stands_out(here[column], above[column], below[column]):
                continue
            height, halo = _spot(frame, row, column)
            if height > DIM_K:
                halo = max(halo - height / 100, 0.0) * ramp(height, BRIGHT_K / 2, BRIGHT_K)
                nearness = math.exp(-(near.distance_to(row, column) ** 2) / (2 * reach2))
                score = (height - DIM_K) * max(nearness, min(halo / HALO_K, 1.0))
                vote = score**4
                total, rows, columns = total + vote, rows + vote * row, columns + vote * column
                squares += vote * (row * row + column * column)
                prominence, brightest = max(prominence, score), max(brightest, halo)
    if prominence < 0.01:
        return near, 0.0, 0.0, 0.0
    spot = Pixel(rows / total, columns / total)
    scatter = max(squares / total - spot.row**2 - spot.column**2 - 1, 0.0)
    for _ in range(2):
        spot = _centroid(frame, spot, prominence)
    return spot, prominence, brightest, scatter


def _stands_out(here: np.uint16, above: np.uint16, below: np.uint16) -> bool:
    return bool(np.int32(here) > np.int32(np.int32(max(above, below)) + int(100 * DIM_K)))


def _spot(frame: Frame, row: int, column: int) -> tuple[float, float]:
    """Return how far [K] a pixel and a neighbour on each axis all stand above the ring at 3 px,
    and how far the ring at 2 px stands above that at 4 px on its poorest side."""
    core, surround, halo = _at(frame, row, column), 0.0, math.inf
    down, right = 1, 0
    for _ in range(4):
        beside = _at(frame, row + down, column + right), _at(frame, row - down, column - right)
        core = min(core, max(beside[0], beside[1]))
        corner = _at(frame, row + 2 * (down + right), column + 2 * (right - down))
        surround = max(surround, _at(frame, row + 3 * down, column + 3 * right), corner)
        outer = _at(frame, row + 4 * down, column + 4 * right)
        halo = min(halo, _at(frame, row + 2 * down, column + 2 * right) - outer)
        down, right = -right, down
    return core - surround, halo


def _at(frame: Frame, row: int, column: int) -> float:
    return float(frame[clamp(row, 0, ROWS - 1), clamp(column, 0, COLUMNS - 1)] / 100)


def _centroid(frame: Frame, near: Pixel, prominence: float) -> Pixel:
    """Return the centre of what stands well above the ring 3 px from a point."""
    row, column = near
    level = ring = 0.0
    for r in around(row, 4, ROWS):
        for c in around(column, 4, COLUMNS):
            weight = max(1 - abs(near.distance_to(r, c) - 3), 0.0)
            level, ring = level + weight * frame[r, c] / 100, ring + weight
    floor = level / ring + 0.1 * prominence
    total, down, right = 1e-3, 0.0, 0.0
    for r in around(row, 3, ROWS):
        for c in around(column, 3, COLUMNS):
            weight = ramp(near.distance_to(r, c), 3, 2) * max(frame[r, c] / 100 - floor, 0.0)
            total += weight
            down, right = down + weight * (r - row), right + weight * (c - column)
    return Pixel(row + down / total, column + right / total)
