"""A pinhole camera with no roll: directions to pixels, and pixels to elevations."""

import math
from typing import NamedTuple

import numpy as np

from skycam.instrument import Optics
from skycam.observation import COLUMNS, ROWS, Direction
from skycam.vision.jit import Image, Region, f32
from skycam.vision.numerics.filters import length


class Pixel(NamedTuple):
    row: float
    column: float

    @property
    def exists(self) -> bool:
        return not math.isnan(self.row)

    def distance_to(self, row: float, column: float) -> float:
        return length(row - self.row, column - self.column)


NOWHERE = Pixel(math.nan, math.nan)


class Lens(NamedTuple):
    """What compiled code needs of the optics."""

    centre: Pixel
    focal_length: float
    skyline: float


def lens_of(optics: Optics) -> Lens:
    centre = Pixel(float(optics.centre_row), float(optics.centre_column))
    return Lens(centre, float(optics.focal_length), float(optics.skyline))


class Aim(NamedTuple):
    """The camera sees `direction` at `pixel`."""

    direction: Direction
    pixel: Pixel
    focal_length: float

    def project(self, target: Direction) -> Pixel:
        """Return where a direction falls on the image plane: NOWHERE if it is behind the camera."""
        sin_own, cos_own = sin_cos(self.direction.elevation)
        sin_up, cos_up = sin_cos(target.elevation)
        sin_turn, cos_turn = sin_cos(target.azimuth - self.direction.azimuth)
        forward = sin_own * sin_up + cos_own * cos_up * cos_turn
        up, right = cos_own * sin_up - sin_own * cos_up * cos_turn, cos_up * sin_turn
        scale = self.focal_length / forward if forward >= 0.1 else math.nan
        return Pixel(self.pixel.row - scale * up, self.pixel.column + scale * right)

    def direction_of(self, pixel: Pixel) -> Direction:
        sin_own, cos_own = sin_cos(self.direction.elevation)
        up = (self.pixel.row - pixel.row) / self.focal_length
        right = (pixel.column - self.pixel.column) / self.focal_length
        ahead, height = cos_own - up * sin_own, sin_own + up * cos_own
        return Direction(
            math.degrees(math.atan2(height, length(ahead, right))),
            (self.direction.azimuth + math.degrees(math.atan2(right, ahead))) % 360,
        )

    def fill_sky(self, skyline: float, is_sky: Region, root_airmass: Image) -> None:
        """Write which pixels are above the skyline [degrees], and each one's √airmass."""
        sine, cosine = sin_cos(self.direction.elevation)
        lowest, middle = f32(math.sin(math.radians(skyline))), f32(self.pixel.column)
        for row in range(ROWS):
            up = (self.pixel.row - row) / self.focal_length
            height, upright = f32(sine + up * cosine), f32(1 + up * up)
            for column in range(COLUMNS):
                right = (place(column) - middle) / f32(self.focal_length)
                ray = np.sqrt(upright + right * right)
                is_sky[row, column] = height > lowest * ray
                # The flat-Earth airmass, 1 / sine, fails in the last few degrees.
                root_airmass[row, column] = np.sqrt(ray / max(f32(0.05) * ray, height))


def place(index: int) -> np.float32:
    """Return a row or a column as a number. Straight from 64 bits, that would not vectorise."""
    return f32(np.int32(index))


def sin_cos(degrees: float) -> tuple[float, float]:
    radians = math.radians(degrees)
    return math.sin(radians), math.cos(radians)
