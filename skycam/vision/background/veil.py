"""Is the floor clear sky, or an even veil? A Bayes filter on a grid, since both can be likely.

The grid holds the chance of each combination of: a gap or a veil; the clear sky's level; and the
undimmed Sun's beam. A cold sky with a strong Sun behind a veil can look just like a warm sky with
a weak one, so only the joint belief remembers what has really been learned.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skycam.observation import CADENCE_S
from skycam.vision.background.constants import Constants, Packed, packed
from skycam.vision.jit import Image, Vector, f32, kernel
from skycam.vision.ramp import ramp

GAP, VEILED = 0, 1
LEVEL_STEP, BEAM_STEP = 0.6, 0.055
LEVELS = (12 + LEVEL_STEP * np.arange(184)).astype(f32)
"""The zenith's radiance, from a sky of 197 K to one of 295 K."""
BEAMS = np.exp(BEAM_STEP * (np.arange(48) - 32)).astype(f32)
"""The undimmed Sun at the zenith, from 0.17 to 2.3 of the usual."""
VEILS_K = (0.0, 0.4, 0.8, 1.6, 4.0)
"""The thicknesses at which the belief is handed on. A thicker veil counts as the last."""
LEVEL_MEMORY_S, SUN_MEMORY_S = 4 * 3600, 48 * 3600
FIRST_DOUBT, EVEN_VEIL_S, PROOF_FRAMES = 0.2, 3900, 5
"""The chance that an even sky met at a start is a veil, and the longest that one stays so even."""


class Climate(NamedTuple):
    """What is plausible before any frame is seen, as radiances."""

    air: float
    air_by_level: float
    """The air's radiance is `air` plus this much of the level."""
    warmest: float
    warmest_sd: float
    """A clear zenith grows unlikely as it passes the first by the second."""


class Evidence(NamedTuple):
    """All that one frame says about the veil."""

    floor: float
    """The level at which the floor would be clear sky."""
    floor_sd: float
    per_kelvin: float
    """The radiance of a kelvin there."""
    beam: float
    """The Sun's, as it would be at the zenith; NaN if it is out of view."""
    at_sun: float
    at_sun_sd: float
    """How far [K] the sky around the Sun stands above the floor, and how uneven it is."""
    softness: float
    cloud_share: float


class Thickness(NamedTuple):
    """What is believed of the veil. The default is to know nothing."""

    kelvin: float = 0.0
    """A geometric mean: near 0 while a gap is the likelier, and yet it never jumps."""
    chances: Vector = np.array([0.5, 0, 0, 0, 0.5])
    """One for each of VEILS_K."""
    doubt: float = 0.0
    """The chance that all frames so far, and so all that was learned, had one even veil."""

    @property
    def gap(self) -> float:
        """The chance that the floor is clear sky, or as good as."""
        none, faint, thin, *_ = self.chances.tolist()
        return float(none + faint + thin / 2)


class Verdict(NamedTuple):
    belief: Image
    level: float
    undimmed: float
    veil: Thickness
    unproved: float


@dataclass(slots=True)
class Veil:
    belief: Image = field(default_factory=lambda: np.zeros((2, len(LEVELS), len(BEAMS)), f32))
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
        if steps := int(origin / LEVEL_STEP):
            self.belief = np.roll(self.belief, steps, axis=1)
        return origin - steps * LEVEL_STEP

    def advance(self, elapsed_s: float, climate: Climate, c: Constants) -> None:
        """Let the sky and the Sun wander, and fade towards what the climate allows."""
        elapsed_s = min(elapsed_s, 1e9)
        frames = min(elapsed_s / CADENCE_S, 200.0)
        new_level = -math.expm1(-((elapsed_s / LEVEL_MEMORY_S) ** 4))
        new_sun = -math.expm1(-c.new_sun * frames - (elapsed_s / SUN_MEMORY_S) ** 4)
        self.staleness = max(self.staleness, new_level)
        self.unproved = min(self.unproved + (elapsed_s / SUN_MEMORY_S) ** 4, 1.0)
        self.belief = _wander(self.belief, frames, packed(c))
        _fade(self.belief, new_level, new_sun, min(frames, 1.0), *climate, packed(c))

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
            usual = _usual_sun(seen.floor, climate.air, climate.air_by_level, c.usual_sun)
            first_odds **= 2 * ramp(seen.beam / usual + seen.at_sun / c.coldest_cloud, 0, 0.65) - 1
        odds = odds**frames * first_odds**self.staleness
        belief = _weigh(self.belief, frames, odds, c.thin_veil * even, *seen[:6], packed(c))
        level, undimmed, kelvin, chances = _sum_up(belief, seen.floor, seen.per_kelvin, c.veil_knee)

        # One even veil from the start would pass every test above, if the Sun could be brighter.
        proof = ramp(seen.cloud_share, 0.1, 0.25) * even * max(1 / PROOF_FRAMES, self.staleness)
        unproved = max(self.unproved * (1 - proof) - CADENCE_S / EVEN_VEIL_S, 0.0)
        brightness = undimmed / _usual_sun(level, climate.air, climate.air_by_level, c.usual_sun)
        doubt = FIRST_DOUBT * ramp(unproved, 0, 0.3) * (1 - ramp(brightness, 1.05, 1.3))
        return Verdict(belief, level, undimmed, Thickness(kelvin, chances, doubt), unproved)

    def learn(self, verdict: Verdict) -> None:
        self.belief, self.staleness, self.unproved = verdict.belief, 0.0, verdict.unproved
        self.overcast = verdict.veil.chances.item(-1)

    def _news(self, seen: Evidence, c: Constants) -> float:
        """Return 1 if the floor and the Sun have just changed together, as cloud makes them."""
        beam = self.recent_beam if math.isnan(seen.beam) else seen.beam
        rise, loss = seen.floor - self.recent_floor, self.recent_beam - beam
        dimming = math.copysign(1, rise) * loss / (self.recent_beam + beam + 0.2)
        self.recent_floor += max(c.recency, self.staleness) * rise
        self.recent_beam -= max(c.recency, self.staleness) * loss
        return ramp(abs(rise) / c.telling_rise, 0.3, 1) * ramp(dimming / c.telling_dimming, 0.3, 1)


@kernel
def _usual_sun(level: float, air: float, air_by_level: float, usual: float) -> float:
    """Air and a window that glow more pass less of the Sun: Kirchhoff's law."""
    return usual * max(1 - level / (air + air_by_level * level), 0.1)


@kernel
def _wander(belief: Image, frames: float, constants: Packed) -> Image:
    """Diffuse along the level and the beam, and let gaps and veils turn into each other."""
    c = constants[0]
    _, levels, beams = belief.shape
    along_level = frames * (c.level_walk / LEVEL_STEP) ** 2 / 2
    along_beam = frames * (c.sun_walk / BEAM_STEP) ** 2 / 2
    steps = 1 + int(5 * (along_level + along_beam))
    a, b = f32(along_level / steps), f32(along_beam / steps)
    swap = f32(min(c.switching * frames, 0.4) / steps)
    for _ in range(steps):
        before, belief = belief, np.empty_like(belief)
        for layer in range(2):
            for i in range(levels):
                here, other, out = before[layer, i], before[1 - layer, i], belief[layer, i]
                lower, upper = before[layer, max(i - 1, 0)], before[layer, min(i + 1, levels - 1)]
                for j in range(beams):
                    out[j] = here[j] + a * (lower[j] + upper[j] - here[j] - here[j])
                    out[j] += swap * (other[j] - here[j])
                for j in range(beams - 1):
                    out[j] += b * (here[j + 1] - here[j])
                for j in range(beams - 1):
                    out[j + 1] += b * (here[j] - here[j + 1])
    return belief


@kernel
def _fade(
    belief: Image,
    new_level: float,
    new_sun: float,
    frames: float,
    air: float,
    air_by_level: float,
    warmest: float,
    warmest_sd: float,
    constants: Packed,
) -> None:
    """Draw the level and the Sun afresh by these chances, and wear down what is implausible."""
    c = constants[0]
    _, levels, beams = belief.shape
    by_beam, usual, possible = np.zeros(beams, f32), np.empty(beams, f32), np.empty(beams, f32)
    cool, levels_total, mass = np.empty(levels, f32), 0.0, 1e-30
    for i in range(levels):
        cool[i] = 1 / (1 + (max(LEVELS[i] - warmest, 0) / warmest_sd) ** 4)
        levels_total += cool[i] / LEVELS[i]
        for j in range(beams):
            by_beam[j] += belief[GAP, i, j] + belief[VEILED, i, j]
    for j in range(beams):
        mass += by_beam[j]
    if mass < 1e-29:
        new_level = new_sun = frames = 1.0  # Nothing is known yet.
    one, pull = f32(1), f32(c.implausible * frames)
    for i in range(levels):
        passed = f32(_usual_sun(float(LEVELS[i]), air, air_by_level, c.usual_sun))
        total = row = f32(0)
        for j in range(beams):
            bright, dim = BEAMS[j] / passed, passed / BEAMS[j]
            near = one / (one + (bright - dim) ** 2 / f32(16 * c.usual_sun_sd**2))
            usual[j] = near * near * np.sqrt(near)
            odd = min(max(bright / f32(c.brightest_sun), dim * f32(c.dimmest_sun)), f32(3)) ** 3
            possible[j] = one - pull + pull * cool[i] / (one + odd * odd * odd * odd)
            total, row = total + usual[j], row + belief[GAP, i, j] + belief[VEILED, i, j]
        chance = new_level * cool[i] / LEVELS[i] / levels_total
        kept = f32((1 - new_level) * (1 - new_sun))
        with_old_sun = f32(chance * (1 - new_sun) / 2 / mass)
        with_new_sun = f32(new_sun * ((1 - new_level) * row + chance) / 2) / total
        for layer in range(2):
            for j in range(beams):
                fresh = with_old_sun * by_beam[j] + with_new_sun * usual[j] + f32(1e-25)
                belief[layer, i, j] = possible[j] * (kept * belief[layer, i, j] + fresh)


@kernel
def _weigh(
    before: Image,
    frames: float,
    gap_odds: float,
    thin: float,
    floor: float,
    floor_sd: float,
    per_kelvin: float,
    beam: float,
    at_sun: float,
    at_sun_sd: float,
    constants: Packed,
) -> Image:
    """Multiply by the likelihoods of the floor's height and of the Sun. Both have heavy tails."""
    c = constants[0]
    _, levels, beams = before.shape
    belief, one, zero = np.empty_like(before), f32(1), f32(0)
    loss, by_beam = np.empty(beams, f32), np.zeros(beams, f32)
    for j in range(beams):
        loss[j] = 0 if math.isnan(beam) else 1 - beam / BEAMS[j]
    for i in range(levels):
        for j in range(beams):
            by_beam[j] += before[GAP, i, j] + before[VEILED, i, j]
    say = f32(0 if math.isnan(beam) else frames * c.sun_say / 4)
    uneven = c.sun_error_per_kelvin * min(at_sun_sd, 6)
    too_bright, too_dim = f32(1 / (c.bright_error + uneven)), f32(1 / (c.dim_error + uneven))
    for layer in range(2):
        for i in range(levels):
            rise = (floor - LEVELS[i]) / floor_sd
            if layer == GAP:
                # All that was learned of the level may be wrong, and this floor the clear sky.
                veil, odds, afresh = 0.0, gap_odds, f32(c.new_level * max(1 - rise * rise / 4, 0))
            else:
                veil, rise, afresh = max(floor - LEVELS[i], 0) / per_kelvin, min(rise, 0), zero
                odds = 1 / (1 + thin / (1 + (veil / c.thin) ** 4))
            misfit = 1 + c.level_say * rise * rise / 4 + (rise / c.level_limit) ** 4
            fits = f32(odds / min(misfit ** (2 * frames), 1e10))
            # Cloud of any usual temperature may be the cause, so any loss between these fits.
            least = f32(min(max(at_sun + veil - at_sun_sd / 2, 0) / c.warmest_cloud, 0.5))
            most = f32(max(at_sun + veil + at_sun_sd / 2, 0) / c.coldest_cloud)
            for j in range(beams):
                off = too_bright * max(least - loss[j], zero) + too_dim * max(loss[j] - most, zero)
                cost = one + say * off * off / (one + f32(c.sun_tail) * off * off)
                chance = before[layer, i, j] + afresh * by_beam[j]
                belief[layer, i, j] = chance * fits / (cost * cost) ** 2
    return belief


@kernel
def _sum_up(
    belief: Image, floor: float, per_kelvin: float, knee: float
) -> tuple[float, float, float, Vector]:
    """Normalise in place. Return the mean level, the median beam, and the veil's thickness."""
    _, levels, beams = belief.shape
    flat, total = belief.ravel(), f32(0)
    for k in range(len(flat)):
        total += flat[k]
    chances, share = np.zeros(len(VEILS_K)), f32(1) / total
    level, log_veil, by_beam = 0.0, 0.0, np.zeros(beams, f32)
    for layer in range(2):
        for i in range(levels):
            row = f32(0)
            for j in range(beams):
                belief[layer, i, j] = chance = share * belief[layer, i, j]
                row, by_beam[j] = row + chance, by_beam[j] + chance
            level += float(row * LEVELS[i])
            veil, node = layer * max(floor - LEVELS[i], 0) / per_kelvin, 0
            if veil > 0:
                log_veil += float(row) * math.log1p(veil / knee)
            while node < len(VEILS_K) - 2 and veil > VEILS_K[node + 1]:
                node += 1
            part = min((veil - VEILS_K[node]) / (VEILS_K[node + 1] - VEILS_K[node]), 1)
            chances[node] += row * (1 - part)
            chances[node + 1] += row * part
    # The median, since an unlikely veil with a far brighter Sun would drag the mean.
    undimmed, below = float(BEAMS[0]), by_beam[0] / 2
    for j in range(1, beams):
        between = (by_beam[j - 1] + by_beam[j]) / 2 + 1e-30
        undimmed += (BEAMS[j] - BEAMS[j - 1]) * min(max((0.5 - below) / between, 0), 1)
        below += between
    return level, undimmed, knee * math.expm1(log_veil), chances
