"""Notices what is neither sky nor dirt: something warm and close, or water on the window."""

from dataclasses import dataclass, field

import numpy as np

from skycam.observation import COLUMNS, ROWS, Weather
from skycam.vision.jit import Image, Region, blank, f32, kernel

REACH = 8
"""Pixels that even fast cloud does not cross in one frame."""
SUDDEN_K = 8.0
HOT_K = 36.0
"""No cloud stands this far above the sky at its own edge."""
ABOVE_AIR_K = 8.0
"""Nor is any this much warmer than the air, even with the camera's error of 5 K."""
SUSPECT_FRAMES = 20
"""A pixel that warmed suddenly stays suspect for this long after its edge last kept still."""
FEW_PIXELS, MANY_PIXELS = 12, 80
DRYING_S = 180.0


@dataclass(slots=True)
class Intrusions:
    suspicion: Image = field(default_factory=blank)
    last_kelvin: Image = field(default_factory=blank)
    wet_for_s: float = 0.0
    hot: int = 0
    stuck: int = 0

    def update(
        self,
        kelvin: Image,
        excess: Image,
        previous: Image,
        is_sky: Region,
        weather: Weather | None,
        elapsed_s: float,
    ) -> None:
        """Look at a frame's temperature and excess [K], and the excess of the frame before."""
        air = weather.air_temperature if weather else np.inf
        too_warm, air_share = _compare_with_air(kelvin, excess, is_sky, air)
        # The excess also jumps when a gap first shows how cold the clear sky is; this does not.
        warming, self.last_kelvin = kelvin - self.last_kelvin, kelvin.copy()
        leapt, self.stuck = _follow_jumps(warming, excess, previous, is_sky, self.suspicion)
        self.hot = max(too_warm, leapt)
        is_wet = self.stuck >= MANY_PIXELS or air_share > 0.98
        self.wet_for_s = DRYING_S if is_wet else max(self.wet_for_s - elapsed_s, 0.0)

    def flags(self, blocked: int) -> tuple[str, ...]:
        """`blocked` counts the pixels that the window's map found still, and too warm for dirt."""
        if self.wet_for_s:
            return ("wet_window",)
        return ("obstructed",) if max(self.hot, self.stuck, blocked) >= FEW_PIXELS else ()

    @property
    def spoil_learning(self) -> bool:
        """A small thing that stays put does not: the window's map already steps around it."""
        return self.hot >= FEW_PIXELS or self.wet_for_s > 0


@kernel
def _compare_with_air(
    kelvin: Image, excess: Image, is_sky: Region, air: float
) -> tuple[int, float]:
    """Count the pixels too warm for cloud, and return the share that is as warm as the air."""
    too_warm = near_air = sky = 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            sky += is_sky[at]
            near_air += is_sky[at] & (kelvin[at] > f32(air - 3))
            too_warm += is_sky[at] & (kelvin[at] > f32(air + ABOVE_AIR_K)) & (excess[at] > f32(25))
    return too_warm, near_air / max(sky, 1)


@kernel
def _follow_jumps(
    warming: Image, excess: Image, previous: Image, is_sky: Region, suspicion: Image
) -> tuple[int, int]:
    """Count the pixels that leapt beyond any cloud, and the sudden edges that now keep still."""
    leapt = stuck = 0
    for row in range(1, ROWS - 1):
        for column in range(1, COLUMNS - 1):
            at = row, column
            change = excess[at] - previous[at]
            if warming[at] > SUDDEN_K and is_sky[at]:
                jump = _jump(excess[at], previous, row, column)
                leapt += int(jump > HOT_K)
                # Cloud may have come in from beyond the frame.
                is_inside = REACH <= row < ROWS - REACH and REACH <= column < COLUMNS - REACH
                if jump > (SUDDEN_K if is_inside else HOT_K):
                    suspicion[at] = SUSPECT_FRAMES
            elif suspicion[at] > 0:
                edge = abs(excess[row, column + 1] - excess[row, column - 1])
                edge += abs(excess[row + 1, column] - excess[row - 1, column])
                keeps_still = excess[at] > SUDDEN_K and edge > 3 and abs(change) < 0.1 * edge + 0.3
                suspicion[at] = SUSPECT_FRAMES if keeps_still else suspicion[at] - 1
                stuck += keeps_still
    return leapt, stuck


@kernel
def _jump(now: np.float32, previous: Image, row: int, column: int) -> np.float32:
    """Return how far a pixel is above all that was within reach of it, or 0 if not by much."""
    warmest = previous[row, column]
    for r in range(max(row - REACH, 0), min(row + REACH + 1, ROWS), 2):
        for c in range(max(column - REACH, 0), min(column + REACH + 1, COLUMNS), 2):
            warmest = max(warmest, previous[r, c])
        if now - warmest < SUDDEN_K:
            return f32(0)
    return f32(now - warmest)
