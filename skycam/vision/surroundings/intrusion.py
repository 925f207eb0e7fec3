"""Notices what is neither sky nor dirt: something warm and close, or water on the window."""

import math

import numpy as np

from skycam.observation import CADENCE_S, COLUMNS, ROWS
from skycam.vision.background.estimator import Separated
from skycam.vision.frame import flags
from skycam.vision.frame.shot import Shot
from skycam.vision.frame.view import View
from skycam.vision.jit import Image, Region, Struct, blank, f32, pixels
from skycam.vision.numerics.ramp import clamp
from skycam.vision.surroundings.drops import Drops
from skycam.vision.surroundings.film import Film

REACH = 8
"""Pixels that even fast cloud does not cross in one frame."""
HOT_K = 36.0
"""No cloud stands this far above all that was within its reach a frame ago."""
ABOVE_AIR_K = 8.0
"""Nor is any this much warmer than the air, even with the camera's error of 5 K."""
WARM_K, FEW_PIXELS = 25.0, 12
"""Only pixels with such an excess are looked at, and only so many of them are a thing."""
FEW_BLOCKS, MANY_BLOCKS = 2, 5
"""So many blocks that keep still are one thing on or by the window; and so many are rain."""


class Intrusions(Struct):
    film: Film
    drops: Drops
    last_kelvin: Image = blank()

    def update(
        self, shot: Shot, view: View, parts: Separated, previous: Image, air_k: float
    ) -> int:
        """Return the flags for a shot, given its parts and the excess [K] of the frame before."""
        excess, warmest = parts.excess, air_k + ABOVE_AIR_K if shot.has_weather else math.inf
        is_hot = _is_hot(shot.kelvin, self.last_kelvin, excess, previous, view.is_sky, warmest)
        self.last_kelvin = shot.kelvin
        still = self.drops.update(excess, view.is_sky, view.elapsed_s > 4 * CADENCE_S)
        has_film = self.film.update(shot, parts, air_k, view.elapsed_s)
        if has_film or still >= MANY_BLOCKS:
            return flags.WET_WINDOW
        return flags.OBSTRUCTED if is_hot or still >= FEW_BLOCKS else 0


def _is_hot(
    kelvin: Image, last: Image, excess: Image, previous: Image, is_sky: Region, warmest: float
) -> bool:
    """Whether something is too warm for cloud, or has leapt beyond any."""
    suspects, hot = np.int32(0), 0
    for pixel in pixels():
        is_suspect = kelvin[pixel] > min(last[pixel] + f32(HOT_K), f32(warmest))
        suspects = np.int32(suspects + (is_suspect & (excess[pixel] > f32(WARM_K)) & is_sky[pixel]))
    for row in range(ROWS if suspects >= FEW_PIXELS else 0):
        for column in range(COLUMNS):
            at = row, column
            if excess[at] > WARM_K and is_sky[at]:
                # The excess also jumps when a gap first shows how cold the clear sky is.
                hot += kelvin[at] > warmest or (
                    kelvin[at] > last[at] + HOT_K
                    and excess[at] >= _most_within_reach(previous, row, column) + HOT_K
                )
    return hot >= FEW_PIXELS


def _most_within_reach(image: Image, row: int, column: int) -> float:
    most = -math.inf
    for r in range(row - REACH, row + REACH + 1, 2):
        for c in range(column - REACH, column + REACH + 1, 2):
            most = max(most, float(image[clamp(r, 0, ROWS - 1), clamp(c, 0, COLUMNS - 1)]))
    return most
