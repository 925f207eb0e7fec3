"""Is the floor clear sky, or an even veil? A Bayes filter on a grid, since both can be likely.

The grid holds the chance of each combination of: a gap or a veil; the clear sky's level; and the
undimmed Sun's beam. A cold sky with a strong Sun behind a veil can look just like a warm sky with
a weak one, so only the joint belief remembers what has really been learned.
"""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import CADENCE_S
from skycam.vision.background import belief as grid
from skycam.vision.background.belief import GRID, LEVEL_STEP, Chances, Climate, Evidence
from skycam.vision.background.constants import Constants
from skycam.vision.jit import Image, Struct, f32
from skycam.vision.numerics.ramp import ramp

LEVEL_MEMORY_S, SUN_MEMORY_S = 4 * 3600, 48 * 3600
FIRST_DOUBT, EVEN_VEIL_S, PROOF_FRAMES = 0.2, 3900, 5
"""The chance that an even sky met at a start is a veil, and the longest that one stays so even."""


class Thickness(NamedTuple):
    """What is believed of the veil. The default is to know nothing."""

    kelvin: float = 0.0
    """A geometric mean: near 0 while a gap is the likelier, and yet it never jumps."""
    chances: Chances = (0.5, 0.0, 0.0, 0.0, 0.5)
    doubt: float = 0.0
    """The chance that all frames so far, and so all that was learned, had one even veil."""

    @property
    def gap(self) -> float:
        """The chance that the floor is clear sky, or as good as."""
        none, faint, thin, _, _ = self.chances
        return none + faint + thin / 2


class Verdict(NamedTuple):
    level: float = 0.0
    undimmed: float = 0.0
    veil: Thickness = Thickness()
    unproved: float = 0.0


class Veil(Struct):
    belief: Image = np.zeros(GRID, f32)
    weighed: Image = np.zeros(GRID, f32)
    """What it becomes with the last frame, if that is learned from. Until then, room to work."""
    staleness: float = 1.0
    """How much of the level has been forgotten since a frame was last learned from."""
    unproved: float = 1.0
    """From 1 to 0, as a gap between clouds, or time, shows that the Sun has been seen undimmed."""
    overcast: float = 0.0
    """The chance of the thickest veil, in the last frame that was learned from."""
    recent_floor: float = 0.0
    recent_beam: float = 0.0

    def recentre(self, origin: float) -> float:
        """Take whole steps of an offset to the levels into the grid, and return what is left."""
        steps = int(origin / LEVEL_STEP)
        if steps:
            grid.shift(self.belief, steps, self.weighed)
            self.belief = self.weighed
        return origin - steps * LEVEL_STEP

    def advance(self, elapsed_s: float, climate: Climate, c: Constants) -> None:
        """Let the sky and the Sun wander, and fade towards what the climate allows."""
        elapsed_s = min(elapsed_s, 1e9)
        frames = min(elapsed_s / CADENCE_S, 200.0)
        new_level = -math.expm1(-((elapsed_s / LEVEL_MEMORY_S) ** 4))
        new_sun = -math.expm1(-c.new_sun * frames - (elapsed_s / SUN_MEMORY_S) ** 4)
        self.staleness = max(self.staleness, new_level)
        self.unproved = min(self.unproved + (elapsed_s / SUN_MEMORY_S) ** 4, 1.0)
        grid.wander(self.belief, frames, c, self.weighed)
        grid.fade(self.weighed, new_level, new_sun, min(frames, 1.0), climate, c, self.belief)

    def weigh(self, seen: Evidence, climate: Climate, c: Constants) -> Verdict:
        """Return what the belief becomes with one more frame."""
        # Frames repeat each other's errors, so each counts for little unless it is news.
        news = self._news(seen, c)
        frames = 1 + max((c.first_frames - 1) * self.staleness, c.telling_frames * news)
        # Cloud rises sharply from a gap and softly from a veil. An even frame could be either.
        flatness = c.flatness * math.log(c.flat_softness / seen.softness)
        # A thick veil that came over a proven gap is no less likely for staying even.
        even_gap = c.even_gap * (1 - self.overcast * (1 - self.unproved))
        broken = 0.01 + even_gap + c.broken_gap * math.tanh(10 * seen.cloud_share)
        most = broken if flatness > 0 else c.soft_veil
        odds = math.exp(most * math.tanh(flatness / most))
        # But most even skies are clear, and a thin veil is seldom even for long.
        even = max(1 - seen.softness / c.flat_softness, 0.0)
        first_odds = c.first_odds + c.first_even * even**8
        if not math.isnan(seen.beam):
            # That holds only if the Sun shines, or cloud above the floor is there to hide it.
            usual = climate.usual_sun(seen.floor, c)
            first_odds **= 2 * ramp(seen.beam / usual + seen.at_sun / c.coldest_cloud, 0, 0.65) - 1
        odds = odds**frames * first_odds**self.staleness
        grid.weigh(self.belief, frames, odds, c.thin_veil * even, seen, c, self.weighed)
        level, undimmed, kelvin, chances = grid.sum_up(self.weighed, seen, c.veil_knee)

        # One even veil from the start would pass every test above, if the Sun could be brighter.
        proof = ramp(seen.cloud_share, 0.1, 0.25) * even * max(1 / PROOF_FRAMES, self.staleness)
        unproved = max(self.unproved * (1 - proof) - CADENCE_S / EVEN_VEIL_S, 0.0)
        brightness = undimmed / climate.usual_sun(level, c)
        doubt = FIRST_DOUBT * ramp(unproved, 0, 0.3) * (1 - ramp(brightness, 1.05, 1.3))
        return Verdict(level, undimmed, Thickness(kelvin, chances, doubt), unproved)

    def learn(self, verdict: Verdict) -> None:
        self.belief, self.staleness, self.unproved = self.weighed, 0.0, verdict.unproved
        self.overcast = verdict.veil.chances[-1]

    def _news(self, seen: Evidence, c: Constants) -> float:
        """Return 1 if the floor and the Sun have just changed together, as cloud makes them."""
        beam = self.recent_beam if math.isnan(seen.beam) else seen.beam
        rise, loss = seen.floor - self.recent_floor, self.recent_beam - beam
        dimming = math.copysign(1.0, rise) * loss / (self.recent_beam + beam + 0.2)
        self.recent_floor += max(c.recency, self.staleness) * rise
        self.recent_beam -= max(c.recency, self.staleness) * loss
        return ramp(abs(rise) / c.telling_rise, 0.3, 1) * ramp(dimming / c.telling_dimming, 0.3, 1)
