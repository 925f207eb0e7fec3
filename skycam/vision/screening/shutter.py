"""Notices a shutter that stays closed, and one that stayed open and took the scene for its flat.

Either takes the contrast out of the whole frame at once, which no weather does in 15 s.
"""

from dataclasses import dataclass, field

import numpy as np

from skycam.faults import GHOST_IMAGE, SHUTTER_CLOSED
from skycam.observation import Weather
from skycam.vision.jit import Image
from skycam.vision.screening.blocks import in_order, no_blocks, quantile

FLAT_K = 1.2
"""The shutter's own shading."""
JUMP_K = 4.0
"""More than a sound shutter moves the level of a frame."""
ABOVE_AIR_K, WARMEST_FOG_K = 6.0, 298.0
"""Fog is as flat as a shutter, but the camera is warmer than the air."""
SUDDEN_S = 40.0
GHOST_S = 200.0
"""The next correction, which replaces a ghost, comes within this."""
CONTRAST_K, FEWEST_EDGES = 0.5, 12


@dataclass(slots=True)
class ShutterWatch:
    blocks: Image = field(default_factory=no_blocks)
    """Of the frame before [K]."""
    lost: Image = field(default_factory=no_blocks)
    """What the fault took out of the frame."""
    doubt_s: float = 0.0
    """How much longer the fault is taken to last, unless the scene is seen to come back."""

    def update(
        self, blocks: Image, ordered: list[float], weather: Weather | None, elapsed_s: float
    ) -> str | None:
        """Return the flag of the fault that a frame's blocks show, if any."""
        before, self.blocks = self.blocks, blocks
        (level, spread), (old_level, old_spread) = _levels(ordered), _levels(in_order(before))
        rise = level - old_level
        is_flat = spread < FLAT_K
        too_warm = level > (weather.air_temperature + ABOVE_AIR_K if weather else WARMEST_FOG_K)
        if self.doubt_s:
            has_returned = rise < -JUMP_K or _share_near(self.lost, blocks - before, 1, 0.5) > 0.6
            remaining_s = GHOST_S if is_flat else max(self.doubt_s - elapsed_s, 0.0)
            self.doubt_s = 0.0 if has_returned else remaining_s
        elif elapsed_s < SUDDEN_S and rise > -JUMP_K and spread < 0.9 * old_spread:
            # Cloud or water that arrives at once also dulls the frame, but warms it as it does.
            kept = 0.25 if rise > JUMP_K else 0.75
            # A ghost also cools what was warm. The last gaps in an even deck only fill in.
            has_cooled = (before - blocks).max() + rise > FLAT_K
            if (has_cooled or rise > JUMP_K) and _share_near(before, blocks, 0, kept) > 0.8:
                self.lost, self.doubt_s = before - blocks, GHOST_S
        if is_flat and (too_warm or (self.doubt_s and self.lost.mean() < -JUMP_K)):
            return SHUTTER_CLOSED
        return GHOST_IMAGE if self.doubt_s else None


def _levels(ordered: list[float]) -> tuple[float, float]:
    """Return a frame's median, and the spread of its middle four fifths."""
    return quantile(ordered, 0.5), quantile(ordered, 0.9) - quantile(ordered, 0.1)


def _share_near(first: Image, second: Image, ratio: int, tolerance: float) -> float:
    """Return the share of the steps between the first's blocks that the second has in a ratio."""
    old, new = (np.append(np.diff(each, axis=0), np.diff(each)) for each in (first, second))
    is_step = abs(old) > CONTRAST_K
    is_near = is_step & (abs(new - ratio * old) < tolerance * abs(old))
    return int(is_near.sum()) / max(int(is_step.sum()), FEWEST_EDGES)
