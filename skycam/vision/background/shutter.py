"""The offset that the shutter's cycle adds to the whole frame, from the change between frames."""

import math

from skycam.observation import CADENCE_S
from skycam.vision.background.constants import Constants
from skycam.vision.background.floor import SAMPLES, quantile
from skycam.vision.jit import Image, Struct, blank, f32, scratch
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS
from skycam.vision.numerics.ramp import ramp

SWING_K = 1.8
"""The most that the ordinary cycle lifts a frame above its mean."""
STILL_AGREEMENT = 0.9
"""What noise alone leaves of the agreement between two frames."""
SOUND_K, SLIPPED_K = 2.5, 3.5
"""A sound shutter jumps by less. A larger step, in a sky that is otherwise unchanged, is a slip."""
LARGEST_K, NO_SLIP_K = 9.0, 12.0
SLIP_S = 1500.0
"""A slip that no later shutter undoes fades over this time, and the sky's level takes it up."""


class Shutter(Struct):
    swing: float = 0.0
    """The frame's level less its recent mean: the ordinary sawtooth."""
    slip: float = 0.0
    """What one bad correction has added, until the next takes it back."""
    previous: Image = blank()
    previous_beam: float = 0.0

    def follow(
        self, radiance: Image, usable: Image, beam: float, elapsed_s: float, c: Constants
    ) -> tuple[float, float]:
        """Take in the next frame. Return its offset, and the share of it that cloud has stirred."""
        beam = 0.0 if math.isnan(beam) else beam
        step, agreement = _common_step(radiance, self.previous, usable)
        recent = (1 - ramp(elapsed_s, 4 * CADENCE_S, 8 * CADENCE_S)) * (self.previous[0, 0] != 0)
        step *= recent
        # Cloud that lifts the whole frame at once would dim the Sun too.
        same_sun = 1 - ramp(abs(beam - self.previous_beam) / (beam + 0.2), 0.08, 0.16)
        slipped = step * ramp(abs(step), SOUND_K, SLIPPED_K) * same_sun * ramp(agreement, 0.2, 0.4)
        slip = (self.slip + slipped) * math.exp(-elapsed_s / SLIP_S)
        self.slip = slip * ramp(abs(slip), 1.0, 2.5) * (1 - ramp(abs(slip), LARGEST_K, NO_SLIP_K))
        kept = c.shutter_memory ** (elapsed_s / CADENCE_S)
        swing = kept * (self.swing + step - slipped)
        self.swing = SWING_K * math.tanh(swing / SWING_K)
        self.previous, self.previous_beam = radiance, beam
        return self.slip + self.swing, recent * max(STILL_AGREEMENT - agreement, 0.0)


def _common_step(radiance: Image, previous: Image, usable: Image) -> tuple[float, float]:
    """Return the commonest change between two frames, and the share of the sky that is near it."""
    changes, counts, count = scratch(SAMPLES, f32), scratch(SAMPLES, f32), f32(0)
    for row in range(HALF_ROWS):
        for column in range(HALF_COLUMNS):
            at, k = (2 * row, 2 * column), row * HALF_COLUMNS + column
            changes[k], counts[k] = radiance[at] - previous[at], usable[at] > f32(0)
            count += counts[k]
    step, total = f32(quantile(changes, counts, 0.5)), f32(0)
    for width in (0.5, 0.5, 1.0):
        moment, total = f32(0), f32(1e-6)
        for k in range(SAMPLES):
            miss = (changes[k] - step) / f32(width)
            near = counts[k] / (f32(1) + miss * miss)
            moment, total = moment + near * near * changes[k], total + near * near
        step = moment / total
    return float(step), float(total / max(count, f32(1)))
