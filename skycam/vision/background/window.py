"""Learns the glow of the window's dirt and of the housing, from any frame with gaps in it.

Dirt and cloud both warm a pixel. Dirt keeps still while the sky slides past, and so do its edges:
a warm patch is dirt when a path of unchanging pixels joins it to clear sky. The even inside of a
cloud is unchanging too, but its moving edge cuts it off.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.filters import extend_sky, smooth
from skycam.vision.jit import Image, Region, blank, f32, kernel

CLEAR_K = 0.7
"""A smaller residual is an error of the map, not cloud."""
STEADY_K, STEADY_AT_SIDES_K, SIDE_PX = 0.4, 1.0, 4
"""The shutter moves the outermost columns more than the rest."""
STEADY_PX = 2.0
"""A pixel is steady once this much sky has passed while it kept within STEADY_K of its floor."""
THICKEST_DIRT_K = 12.0
MEMORY_FRAMES = 40
PATIENCE_FRAMES = 20
"""A pixel that stays above its floor for this long may have new dirt on it."""
FLOOD_PX = 8
"""A longer reach would let one still spot on its edge hand a whole cloud to the map."""
UNSEEN_K = 99.0

Steps = NDArray[np.int32]


@dataclass(slots=True)
class Window:
    glow: Image = field(default_factory=blank)
    """Radiance that the window adds."""
    clear_frames: Image = field(default_factory=blank)
    floor: Image = field(default_factory=lambda: np.full(SHAPE, UNSEEN_K, f32))
    """The least [K] that each pixel has lately stood above the clear sky, dirt included."""
    run: Image = field(default_factory=blank)
    """Pixels of sky that have passed while at the floor, or minus the frames since it was."""
    evidence: Image = field(default_factory=blank)
    """Pixels of sky that have passed while steady and joined to clear sky."""
    unlearned: float = 1.0
    """The share of the sky in view that has hardly been seen clear."""
    blocked: int = 0
    """Pixels that keep still like dirt, but are too warm for it."""

    def fade(self, share: float) -> None:
        """Trust the map less, after a gap in which it may have changed."""
        self.clear_frames *= 1 - share
        self.floor.fill(UNSEEN_K)
        self.unlearned = max(self.unlearned, share)

    def learn(
        self,
        residual: Image,
        smoothed: Image,
        scale: Image,
        usable: Region,
        travel: float,
        trust: float,
    ) -> None:
        """Learn from a frame whose envelope is clear sky, and which moved `travel` pixels.

        `residual` and its `smoothed` copy are in kelvin, and `scale` is the radiance of a kelvin.
        `trust`, 0 to 1, is how sure it is that no thin veil lies over the gaps; it slows only what
        adds to the map.
        """
        height = smooth(residual + self.glow / scale)
        _track_floor(height, usable, travel, self.floor, self.run, self.evidence)
        joined = _joined_to_clear(smoothed, self.run)
        # Fast cloud proves little more than slow: a streak can move along its own length.
        passed = trust * min(travel, 0.3)
        stains, self.blocked = _stains(smoothed, joined, passed, self.clear_frames, self.evidence)
        self.unlearned = _update(
            residual, smoothed, scale, usable, stains, self.run, trust, self.glow, self.clear_frames
        )

    def guess_below(self, is_sky: Region) -> None:
        """Give the part that has only ever shown ground the glow of the part above it."""
        if not is_sky[-1, 0]:
            extend_sky(self.glow, is_sky | (self.clear_frames > 0))


@kernel
def _track_floor(
    height: Image, usable: Region, travel: float, floor: Image, run: Image, evidence: Image
) -> None:
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            above, so_far = height[at] - floor[at], run[at]
            at_side = (column < SIDE_PX) | (column >= COLUMNS - SIDE_PX)
            tolerance = f32(STEADY_AT_SIDES_K) if at_side else f32(STEADY_K)
            restart = (above < -tolerance) | (so_far < f32(-PATIENCE_FRAMES)) | ~usable[at]
            steadier, longer_away = max(so_far, f32(0)) + f32(travel), min(so_far, f32(0)) - f32(1)
            at_floor = above < tolerance
            run[at] = f32(0) if restart else steadier if at_floor else longer_away
            evidence[at] *= f32(not restart)
            # The floor settles to the middle of the shutter's cycle.
            floor[at] += above * (f32(1) if restart else f32(0.02) * f32(at_floor))


@kernel
def _joined_to_clear(smoothed: Image, run: Image) -> Steps:
    """Flood from clear sky through steady pixels, in one sweep down and one back up.

    Returns the steps that the flood had left at each pixel, with a border of one.
    """
    left = np.zeros((ROWS + 2, COLUMNS + 2), np.int32)
    for row in range(ROWS):
        steps = 0
        for column in range(COLUMNS):
            source = FLOOD_PX * (smoothed[row, column] < f32(CLEAR_K))
            steps = max(steps - 1, left[row, column + 1] - 1, source)
            steps *= run[row, column] >= f32(STEADY_PX)
            left[row + 1, column + 1] = steps
    for up in range(ROWS):
        row, steps = ROWS - 1 - up, 0
        for back in range(COLUMNS):
            column = COLUMNS - 1 - back
            steps = max(steps - 1, left[row + 2, column + 1] - 1, left[row + 1, column + 1])
            steps *= run[row, column] >= f32(STEADY_PX)
            left[row + 1, column + 1] = steps
    return left


@kernel
def _stains(
    smoothed: Image, joined: Steps, passed: float, clear_frames: Image, evidence: Image
) -> tuple[Region, int]:
    """Return the pixels that have proved to be dirt, and a count of those too warm to be."""
    stains, blocked = np.zeros(SHAPE, np.bool_), 0
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            if smoothed[at] < CLEAR_K / 2 or not joined[row + 1, column + 1]:
                continue
            evidence[at] += passed
            # A patch is likelier to be cloud if it is warm, or if the pixel used to be clean.
            needed = 1.5 + (min(smoothed[at], 8) / 3) ** 2 + 4 * clear_frames[at] / MEMORY_FRAMES
            if evidence[at] > needed:
                stains[at] = not _is_near_thick(smoothed, row, column)
                blocked += smoothed[at] > THICKEST_DIRT_K and evidence[at] > 1.5 * needed
    return stains, blocked


@kernel
def _is_near_thick(smoothed: Image, row: int, column: int) -> bool:
    """The blurred rim of something close to the lens is as faint as dirt, but is not dirt."""
    for r in range(max(row - 3, 0), min(row + 4, ROWS)):
        for c in range(max(column - 3, 0), min(column + 4, COLUMNS)):
            if smoothed[r, c] > THICKEST_DIRT_K:
                return True
    return False


@kernel
def _update(
    residual: Image,
    smoothed: Image,
    scale: Image,
    usable: Region,
    stains: Region,
    run: Image,
    trust: float,
    glow: Image,
    clear_frames: Image,
) -> float:
    unlearned = seen = f32(0)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            is_clear = usable[at] & (smoothed[at] < f32(CLEAR_K))
            weight = f32(trust) * f32(is_clear & (run[at] > 0))
            frames = min(clear_frames[at] + weight, f32(MEMORY_FRAMES))
            averaging = weight / (frames + f32(2)) * min(residual[at], f32(2 * CLEAR_K))
            washed = is_clear & (smoothed[at] < f32(-CLEAR_K)) & (glow[at] > 0)
            step = f32(0.3) * residual[at] if washed | stains[at] else averaging
            # No window is much colder than a clean one.
            lowest, highest = f32(-1.5) * scale[at], f32(THICKEST_DIRT_K) * scale[at]
            bounded = min(max(glow[at] + step * scale[at], lowest), highest)
            glow[at] = bounded if step != 0 else glow[at]
            clear_frames[at] = frames
            seen += f32(usable[at])
            unlearned += f32(usable[at] & (frames < f32(6)))
    return float(unlearned / max(seen, f32(1)))
