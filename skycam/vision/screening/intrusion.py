"""Notices what is neither sky nor dirt: something warm and close, or water on the window."""

from dataclasses import dataclass, field

import numpy as np

from skycam import faults
from skycam.observation import CADENCE_S, COLUMNS, ROWS
from skycam.vision.background.estimator import Separated
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.screening.drops import Drops
from skycam.vision.screening.film import Film
from skycam.vision.screening.screen import Screened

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


@dataclass(slots=True)
class Intrusions:
    film: Film = field(default_factory=Film)
    drops: Drops = field(default_factory=Drops)
    last_kelvin: Image = field(default_factory=blank)

    def update(
        self,
        screened: Screened,
        parts: Separated,
        previous: Image,
        is_sky: Region,
        air_k: float,
        elapsed_s: float,
    ) -> tuple[str, ...]:
        """Return the flags for a frame, given its parts and the excess [K] of the frame before."""
        kelvin, weather, excess = screened.kelvin, screened.observation.weather, parts.excess
        warmest = air_k + ABOVE_AIR_K if weather else np.inf
        is_hot = _is_hot(kelvin, self.last_kelvin, excess, previous, is_sky, warmest)
        self.last_kelvin = kelvin
        still = self.drops.update(excess, is_sky, is_fresh=elapsed_s > 4 * CADENCE_S)
        has_film = self.film.update(screened.blocks, parts, weather, air_k, elapsed_s)
        if has_film or still >= MANY_BLOCKS:
            return (faults.WET_WINDOW,)
        return (faults.OBSTRUCTED,) if is_hot or still >= FEW_BLOCKS else ()


def _is_hot(
    kelvin: Image, last: Image, excess: Image, previous: Image, is_sky: Region, warmest: float
) -> bool:
    """Whether something is too warm for cloud, or has leapt beyond any."""
    if _count_suspects(kelvin, last, excess, is_sky, float(warmest)) < FEW_PIXELS:
        return False
    # The excess also jumps when a gap first shows how cold the clear sky is.
    within_reach = previous
    for _ in range(2):
        lines = np.arange(len(within_reach)) + np.arange(-REACH, REACH + 1, 2)[:, None]
        within_reach = within_reach.take(lines, axis=0, mode="clip").max(axis=0).T
    leapt = (kelvin > last + HOT_K) & (excess >= within_reach + HOT_K)
    return int(((excess > WARM_K) & is_sky & (leapt | (kelvin > warmest))).sum()) >= FEW_PIXELS


@kernel
def _count_suspects(
    kelvin: Image, last: Image, excess: Image, is_sky: Region, warmest: float
) -> int:
    count = np.int32(0)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            is_hot = kelvin[at] > min(last[at] + f32(HOT_K), f32(warmest))
            count = np.int32(count + (is_hot & (excess[at] > f32(WARM_K)) & is_sky[at]))
    return int(count)
