"""Notices a shutter that stays closed, and one that stayed open and took the scene for its flat.

Either takes the contrast out of the whole frame at once, which no weather does in 15 s.
"""

from skycam.observation import COLUMNS
from skycam.vision.frame.flags import GHOST_IMAGE, SHUTTER_CLOSED
from skycam.vision.frame.shot import Shot
from skycam.vision.jit import Image, Struct, f32, flat, scratch
from skycam.vision.screening.blocks import ACROSS, BLOCKS, DOWN, no_blocks, ranked, sort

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


class ShutterWatch(Struct):
    blocks: Image = no_blocks()
    """Of the frame before [K]."""
    lost: Image = no_blocks()
    """What the fault took out of the frame."""
    doubt_s: float = 0.0
    """How much longer the fault is taken to last, unless the scene is seen to come back."""

    def update(self, shot: Shot, elapsed_s: float) -> int:
        """Return the flag of the fault that a shot's blocks show, if any."""
        blocks, before, fall = shot.blocks, self.blocks, scratch(BLOCKS, f32)
        for k in range(DOWN * ACROSS):
            flat(fall)[k] = flat(before)[k] - flat(blocks)[k]
        (level, spread), (old_level, old_spread) = _levels(blocks), _levels(before)
        rise = level - old_level
        is_flat = spread < FLAT_K
        warmest = shot.weather.air_temperature + ABOVE_AIR_K if shot.has_weather else WARMEST_FOG_K
        if self.doubt_s:
            has_returned = rise < -JUMP_K or _share_near(self.lost, fall, -1, 0.5) > 0.6
            remaining_s = GHOST_S if is_flat else max(self.doubt_s - elapsed_s, 0.0)
            self.doubt_s = 0.0 if has_returned else remaining_s
        elif elapsed_s < SUDDEN_S and rise > -JUMP_K and spread < 0.9 * old_spread:
            # Cloud or water that arrives at once also dulls the frame, but warms it as it does.
            kept = 0.25 if rise > JUMP_K else 0.75
            # A ghost also cools what was warm. The last gaps in an even deck only fill in.
            has_cooled = ranked(fall, 1) + rise > FLAT_K
            if (has_cooled or rise > JUMP_K) and _share_near(before, blocks, 0, kept) > 0.8:
                self.lost, self.doubt_s = fall, GHOST_S
        self.blocks = blocks
        if is_flat and (level > warmest or (self.doubt_s > 0 and _mean(self.lost) < -JUMP_K)):
            return SHUTTER_CLOSED
        return GHOST_IMAGE if self.doubt_s else 0


def _levels(blocks: Image) -> tuple[float, float]:
    """Return a frame's median, and the spread of its middle four fifths."""
    ordered, last = scratch(COLUMNS, f32), DOWN * ACROSS - 1
    sort(flat(blocks), ordered)
    spread = ordered[round(0.9 * last)] - ordered[round(0.1 * last)]
    return float(ordered[round(0.5 * last)]), float(spread)


def _mean(blocks: Image) -> float:
    mean = 0.0
    for k in range(DOWN * ACROSS):
        mean += flat(blocks)[k] / (DOWN * ACROSS)
    return mean


def _share_near(first: Image, second: Image, ratio: float, tolerance: float) -> float:
    """Return the share of the steps between the first's blocks that the second has in a ratio."""
    steps = near = 0
    for down in range(2):
        for row in range(DOWN - down):
            for column in range(ACROSS - 1 + down):
                here, beside = (row, column), (row + down, column + 1 - down)
                old, new = first[beside] - first[here], second[beside] - second[here]
                if abs(old) > CONTRAST_K:
                    steps, near = steps + 1, near + (abs(new - ratio * old) < tolerance * abs(old))
    return near / max(steps, FEWEST_EDGES)
