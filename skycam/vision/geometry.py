"""A pinhole camera with no roll: directions to pixels, and pixels to elevations."""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE, Direction
from skycam.vision.jit import Image, Region, f32, kernel


class Pixel(NamedTuple):
    row: float
    column: float


NOWHERE = Pixel(-1e3, -1e3)
"""Stands for a Sun that is not in the frame, where a kernel needs a place."""


class Aim(NamedTuple):
    """The camera sees `direction` at `pixel`."""

    direction: Direction
    pixel: Pixel
    focal_length: float

    def project(self, target: Direction) -> Pixel | None:
        """Return where a direction falls on the image plane, or None if it is behind the camera."""
        sin_own, cos_own = _sin_cos(self.direction.elevation)
        sin_up, cos_up = _sin_cos(target.elevation)
        sin_turn, cos_turn = _sin_cos(target.azimuth - self.direction.azimuth)
        forward = sin_own * sin_up + cos_own * cos_up * cos_turn
        if forward < 0.1:
            return None
        up, right = cos_own * sin_up - sin_own * cos_up * cos_turn, cos_up * sin_turn
        scale = self.focal_length / forward
        return Pixel(self.pixel.row - scale * up, self.pixel.column + scale * right)

    def direction_of(self, pixel: Pixel) -> Direction:
        sin_own, cos_own = _sin_cos(self.direction.elevation)
        up = (self.pixel.row - pixel.row) / self.focal_length
        right = (pixel.column - self.pixel.column) / self.focal_length
        ahead, height = cos_own - up * sin_own, sin_own + up * cos_own
        return Direction(
            math.degrees(math.atan2(height, math.hypot(ahead, right))),
            (self.direction.azimuth + math.degrees(math.atan2(right, ahead))) % 360,
        )

    def sky(self, skyline: float) -> tuple[Region, Image]:
        """Return which pixels are above the skyline [degrees], and each one's √airmass."""
        is_sky, root_airmass = np.empty(SHAPE, np.bool_), np.empty(SHAPE, f32)
        tilt, lowest = math.radians(self.direction.elevation), math.sin(math.radians(skyline))
        _fill_sky(tilt, *self.pixel, float(self.focal_length), lowest, is_sky, root_airmass)
        return is_sky, root_airmass


def _sin_cos(degrees: float) -> tuple[float, float]:
    radians = math.radians(degrees)
    return math.sin(radians), math.cos(radians)


@kernel
def _fill_sky(
    tilt: float,
    aim_row: float,
    aim_column: float,
    focal_length: float,
    lowest_sine: float,
    is_sky: Region,
    root_airmass: Image,
) -> None:
    for row in range(ROWS):
        up = (aim_row - row) / focal_length
        height, upright = f32(math.sin(tilt) + up * math.cos(tilt)), f32(1 + up * up)
        for column in range(COLUMNS):
            right = (f32(column) - f32(aim_column)) / f32(focal_length)
            sine = height / np.sqrt(upright + right * right)
            is_sky[row, column] = sine > f32(lowest_sine)
            # The flat-Earth airmass, 1 / sine, fails in the last few degrees.
            root_airmass[row, column] = f32(1) / np.sqrt(max(sine, f32(0.05)))
