"""Notices what is neither sky nor dirt: something warm and close, or water on the window."""

from dataclasses import dataclass, field

import numpy as np

from skycam import faults
from skycam.observation import CADENCE_S, COLUMNS, ROWS
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.screening.blocks import block_means
from skycam.vision.screening.drops import Drops
from skycam.vision.screening.film import Film
from skycam.vision.screening.screen import Screened

REACH = 8
"""Pixels that even fast cloud does not cross in one frame."""
HOT_K = 36.0
"""No cloud stands this far above all that was within its reach a frame ago."""
ABOVE_AIR_K = 8.0
"""Nor is any this much warmer than the air, even with the camera's error of 5 K."""
FEW_PIXELS = 12
FEW_BLOCKS, MANY_BLOCKS = 2, 5
"""So many blocks that keep still are one thing on or by the window; and so many are rain."""


@dataclass(slots=True)
class Intrusions:
    film: Film = field(default_factory=Film)
    drops: Drops = field(default_factory=Drops)
    last_kelvin: Image = field(default_factory=blank)

    def update(
        self,
        screened: Screened,
        excess: Image,
        previous: Image,
        is_sky: Region,
        transmittance: float,
        air_k: float,
        elapsed_s: float,
    ) -> tuple[str, ...]:
        """Return the flags for a frame, given its excess [K] and that of the frame before."""
        kelvin, weather = screened.kelvin, screened.observation.weather
        warmest = air_k + ABOVE_AIR_K if weather else np.inf
        hot = _count_hot(kelvin, self.last_kelvin, excess, previous, is_sky, warmest)
        self.last_kelvin = kelvin
        still = self.drops.update(excess, is_sky, is_fresh=elapsed_s > 4 * CADENCE_S)
        warming = block_means(excess)
        has_film = self.film.update(
            screened.blocks, warming, transmittance, weather, air_k, elapsed_s
        )
        if has_film or still >= MANY_BLOCKS:
            return (faults.WET_WINDOW,)
        return (faults.OBSTRUCTED,) if hot >= FEW_PIXELS or still >= FEW_BLOCKS else ()


@kernel
def _count_hot(
    kelvin: Image, last: Image, excess: Image, previous: Image, is_sky: Region, warmest: float
) -> int:
    """Count the pixels that are too warm for cloud, or that leapt beyond any."""
    hot = 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            if excess[at] > f32(25) and is_sky[at]:
                # The excess also jumps when a gap first shows how cold the clear sky is.
                leapt = kelvin[at] > last[at] + HOT_K and _is_new(excess[at], previous, row, column)
                hot += leapt or kelvin[at] > warmest
    return hot


@kernel
def _is_new(now: np.float32, previous: Image, row: int, column: int) -> bool:
    for r in range(max(row - REACH, 0), min(row + REACH + 1, ROWS), 2):
        for c in range(max(column - REACH, 0), min(column + REACH + 1, COLUMNS), 2):
            if now - previous[r, c] < HOT_K:
                return False
    return True
