"""The line of cloud that will cross the Sun in the next ten minutes, one slot a frame.

The glare hides the nearest cloud, which is what the short leads need. So each slot keeps the ΔT
that its cloud had when it was last in plain view, at the frame's full resolution. Each place
on the way also keeps how much cloud has lately grown there, since the cloud over a mountain or a
shore forms and clears in the same places however the wind blows.
"""

import math

import numpy as np

from skycam.forecast import inputs as at
from skycam.forecast.view import pixel_of, sample_whole
from skycam.forecast.wind import EAST, NORTH
from skycam.observation import CADENCE_S
from skycam.vision.jit import Image, Struct, Vector

SLOTS = int(at.LEADS_S[-1]) // CADENCE_S + 1
KELVIN, KNOWN, OPACITY, GROWTH = range(4)
UNKNOWN = -1.0
BY_SUN, SQUARED, SUN_SQUARED = range(3)
GLARE_PX, SUNLIT_GLARE_PX, GLARE_EDGE_PX = 2.0, 2.0, 2.0
RENEWAL, LEAST_RENEWAL = 0.7, 0.03
TRUST_MEMORY, GROWTH_MEMORY = 0.97, 0.96
LEAST_STEP = 0.02


class Belt(Struct):
    slots: Vector = np.zeros((SLOTS, 4))
    """Each slot's ΔT [K], and whether it has one; the opacity last seen at its place, and the
    fading mean of what cloud gained on the step to there. The first is at the Sun."""
    trust: Vector = np.zeros(3)
    """Fading sums of products of the steps in transmittance that were foreseen and that came."""

    def carry(
        self, excess: Image, lens: Vector, suns: Vector, wind: Vector, elapsed_s: float, rows: Image
    ) -> None:
        """Move on by a frame, renew the slots from the ΔT image, and fill in their inputs."""
        slots, trust = self.slots, self.trust
        opaque_k, sun = at.WARMTH_K * rows[0, at.OPAQUE_K], rows[0][at.TRANSMITTANCE :]
        goes_on = abs(elapsed_s - CADENCE_S) < 3 and not rows[0, at.UNSEEN]
        if goes_on and slots[0, KNOWN] and slots[1, KNOWN]:
            foreseen = _opacity(slots[0, KELVIN], opaque_k) - _opacity(slots[1, KELVIN], opaque_k)
            trust[BY_SUN] = TRUST_MEMORY * trust[BY_SUN] + foreseen * sun[at.STEP]
            trust[SQUARED] = TRUST_MEMORY * trust[SQUARED] + foreseen * foreseen
            trust[SUN_SQUARED] = TRUST_MEMORY * trust[SUN_SQUARED] + sun[at.STEP] ** 2

        sun_row, sun_column = pixel_of(lens, suns[0, 0], suns[0, 1], suns[0, 2])
        glare_px = GLARE_PX + SUNLIT_GLARE_PX * math.sqrt(sun[at.LEVEL])
        for slot in range(SLOTS):
            lead = slot * CADENCE_S
            pace = lead / at.LEADS_S[1]
            east = suns[0, 0] + pace * (suns[1, 0] - suns[0, 0])
            north = suns[0, 1] + pace * (suns[1, 1] - suns[0, 1])
            up = suns[0, 2] + pace * (suns[1, 2] - suns[0, 2])
            row, column = pixel_of(
                lens, east - lead * up * wind[EAST], north - lead * up * wind[NORTH], up
            )
            seen = sample_whole(excess, row, column)
            is_kept = goes_on and slot + 1 < SLOTS and slots[slot + 1, KNOWN] > 0
            kept = slots[slot + 1, KELVIN] if is_kept else seen
            if not math.isnan(seen):
                beyond = math.sqrt((row - sun_row) ** 2 + (column - sun_column) ** 2) - glare_px
                kept += min(max(RENEWAL * beyond / GLARE_EDGE_PX, LEAST_RENEWAL), RENEWAL) * (
                    seen - kept
                )
            opacity = UNKNOWN if math.isnan(seen) else _opacity(seen, opaque_k)
            before = slots[slot + 1, OPACITY] if is_kept else UNKNOWN
            grown = 0.0 if min(opacity, before) == UNKNOWN else opacity - before
            slots[slot, GROWTH] = goes_on * (grown + GROWTH_MEMORY * (slots[slot, GROWTH] - grown))
            slots[slot, OPACITY] = opacity
            slots[slot, KNOWN] = not math.isnan(kept)
            slots[slot, KELVIN] = kept if slots[slot, KNOWN] else 0.0

        foreseen, came = trust[SQUARED] + LEAST_STEP**2, trust[SUN_SQUARED] + LEAST_STEP**2
        agreement, gain = trust[BY_SUN] / math.sqrt(foreseen * came), trust[BY_SUN] / foreseen
        here, passed, growth = _opacity(slots[0, KELVIN], opaque_k), 0, 0.0
        for k in range(at.ROWS):
            lead = at.LEADS_S[k]
            slot = lead // CADENCE_S
            while passed < slot:
                passed, growth = passed + 1, growth + slots[passed, GROWTH]
            rows[k, at.BELT_AGREEMENT], rows[k, at.BELT_GROWTH] = (
                agreement,
                min(max(growth, -1.0), 1.0),
            )
            if slots[slot, KNOWN] and slots[0, KNOWN] and not rows[0, at.UNSEEN]:
                clearing = here - _opacity(slots[slot, KELVIN], opaque_k)
                rows[k, at.BELT_CLEARING] = clearing
                rows[k, at.BELT_TRUSTED] = clearing * min(max(gain, 0.0), 2.0)


def _opacity(kelvin: float, opaque_k: float) -> float:
    return min(max(kelvin / opaque_k, 0.0), 1.0)
