"""Notices dew and frost: a film that glows like the air, all over the window.

Cloud is colder than the air, so it must dim the Sun much more than a film does to warm the frame as
much; and it moves. Only thin fog cannot be told from a film, and fog wets a window too.
"""

import math

from skycam.observation import COLUMNS, ROWS
from skycam.vision.background.estimator import Separated
from skycam.vision.frame.shot import Shot
from skycam.vision.jit import Image, Struct, f32, scratch
from skycam.vision.physics.radiance import radiance_of
from skycam.vision.screening.blocks import ACROSS, BLOCK, BLOCKS, DOWN, block_means, no_blocks

DEW_K, DRY_K = 4.0, 8.0
"""A window under open sky cools below the air by up to the first, and never by the second."""
LIKELY_OPACITY, PLAIN_OPACITY = 0.04, 0.1
"""The least film that is named when the dew point is within reach, and when it is unknown."""
DIMMING = 2.2
"""A film passes the Sun as it does the sky. Cloud passes less than that share to this power."""
BRIGHT = 0.92
"""A brighter Sun leaves room only for a film that is too thin to name without the dew point."""
THICK_OPACITY, LEAST_DIMMING = 0.15, 1.4
"""So thick a film is named even under broken cloud, if the Sun keeps its share to this power:
only a veil within a few kelvin of the air would pass as much."""
EVEN, STILL_K = 0.6, 0.3
"""Without the dew point's word, a film's thinnest part must be this share of its thickest, and its
pattern must stray by less than this from that of the last minutes."""
TRACE_K = 1.0
NIGHT_S = 20 * 3600.0
"""After longer, too little is known of the sky and the Sun to name a film by them alone."""
SOAKED_K = 3.0
"""A window that is wet right through reads within this of the air. So may very low cloud."""
DRYING_S, HIDDEN_S = 90.0, 480.0
"""How long a film is taken to last once it looks gone, and once cloud has hidden the proof."""


class Film(Struct):
    wetness: float = 0.0
    """1 when a film was last seen, falling to 0."""
    pattern: Image = no_blocks()
    """The running mean of the excess [K]."""
    drifted_in: bool = True
    """Whether what now warms the frame may have come on the wind, however even it is by now."""

    def update(self, shot: Shot, parts: Separated, air_k: float, elapsed_s: float) -> bool:
        """Return whether there is a film."""
        warming, transmittance = scratch(BLOCKS, f32), parts.transmittance
        block_means(parts.excess, warming)
        if elapsed_s > HIDDEN_S:
            self.pattern, self.drifted_in = warming, elapsed_s > NIGHT_S
        seen_k, thinnest, thickest, coldest_k, stray_k = _read(shot.blocks, warming, self.pattern)
        self.drifted_in = thinnest > TRACE_K and (self.drifted_in or stray_k > STILL_K)
        behind = radiance_of(seen_k - thinnest)
        opacity = (radiance_of(seen_k) - behind) / max(radiance_of(air_k) - behind, 0.5)

        spread_k = (
            shot.weather.air_temperature - shot.weather.dew_point if shot.has_weather else DRY_K
        )
        is_thick = opacity > LIKELY_OPACITY
        is_likely = is_thick and (spread_k < DEW_K or self.wetness > 0)
        is_plain = opacity > PLAIN_OPACITY and thinnest > EVEN * thickest and not self.drifted_in
        if opacity > THICK_OPACITY and transmittance > max(1 - opacity, 0.2) ** LEAST_DIMMING:
            is_plain |= _least_amid(parts.excess) > EVEN * thinnest  # or it shines through a hole
        # Against a sky that was guessed too cold, the first gaps in an overcast look just so.
        is_plain &= parts.was_seen_clear
        passes_sun = transmittance > max(max(1 - opacity, 0.0) ** DIMMING - 0.02, 0.02)
        # A film this thick must dim the Sun. If it does not, the clear sky was learned too cold.
        is_disproved = transmittance > min(1.03 - opacity / 2, 1.0 if spread_k < DEW_K else BRIGHT)
        passes_sun &= not is_disproved
        may_be_wet = shot.has_weather and (spread_k <= DRY_K or self.wetness > 0)
        is_soaked = may_be_wet and coldest_k > air_k - SOAKED_K
        if is_soaked or (passes_sun and (is_likely or (is_plain and spread_k <= DRY_K))):
            self.wetness = 1.0
        else:
            lasts_s = HIDDEN_S if is_thick and not is_disproved else DRYING_S
            self.wetness = max(self.wetness - elapsed_s / lasts_s, 0.0)
        return self.wetness > 0


def _least_amid(excess: Image) -> float:
    """Return the least in the middle four blocks."""
    least = math.inf
    for row in range(ROWS // 2 - BLOCK, ROWS // 2 + BLOCK):
        for column in range(COLUMNS // 2 - BLOCK, COLUMNS // 2 + BLOCK):
            least = min(least, float(excess[row, column]))
    return least


def _read(kelvin: Image, excess: Image, pattern: Image) -> tuple[float, float, float, float, float]:
    """Of the ring of blocks around the middle four, return the temperature and the excess of the
    clearest, and the largest excess. Of all blocks, return the lowest temperature, and the scatter
    about the best line through the pattern, which is then updated."""
    seen_k, least, most, coldest_k = 0.0, math.inf, -math.inf, math.inf
    x = y = xx = xy = yy = 0.0
    for row in range(DOWN):
        for column in range(ACROSS):
            old, new, here = (
                1.0 * pattern[row, column],
                1.0 * excess[row, column],
                kelvin[row, column],
            )
            if max(abs(2 * row - DOWN + 1), abs(2 * column - ACROSS + 1)) == 3:
                seen_k = 1.0 * here if new < least else seen_k
                least, most = min(least, new), max(most, new)
            coldest_k = min(coldest_k, 1.0 * here)
            x, y, xx, xy, yy = x + old, y + new, xx + old * old, xy + old * new, yy + new * new
            pattern[row, column] = f32(0.9 * old + 0.1 * new)
    size = DOWN * ACROSS
    xx, xy, yy = xx - x * x / size, xy - x * y / size, yy - y * y / size
    return seen_k, least, most, coldest_k, math.sqrt(max(yy - xy * xy / (xx + 1e-6), 0.0) / size)
