"""Whether a pyranometer's reading can be believed, judged against the camera and the clear sky."""

import math

from skycam.vision.jit import Struct

LEAST_READING, ABOVE_CLEAR, ABOVE_CLEAR_W_M2 = -20.0, 2.0, 100.0
"""A thermopile reads a little under zero, and no cloud doubles the light."""
STUCK_S, STUCK_W_M2, STUCK_SHARE = 120.0, 15.0, 0.1
"""A reading is stuck once it has stood this long while the light moved by both of these."""
SUNNY_BEAM, DAYLIGHT_W_M2 = 0.75, 100.0
SHADED_SHARE, RECOVERED_SHARE, SHADED_S = 0.55, 0.7, 20.0
"""A sensor is shaded once it has read this share of the camera's sunshine for longer than this."""
FLAGS = ((), *((f"pyranometer_{fault}",) for fault in ("stale", "impossible", "stuck", "shaded")))
SOUND, STALE, IMPOSSIBLE, STUCK, SHADED = range(len(FLAGS))


class Pyranometer(Struct):
    last: float = 0.0
    unchanged_s: float = 0.0
    least_expected: float = 0.0
    most_expected: float = 0.0
    """The range of the camera's GHI since the reading last changed."""
    dark_s: float = 0.0

    def fault(
        self, reading: float, expected: float, beam: float, clear: float, elapsed_s: float
    ) -> int:
        """Return SOUND, or why a reading is set aside, given the camera's GHI and share of beam."""
        if math.isnan(reading):
            return STALE
        if not LEAST_READING <= reading <= ABOVE_CLEAR * clear + ABOVE_CLEAR_W_M2:
            return IMPOSSIBLE
        if self._is_stuck(reading, expected, elapsed_s):
            return STUCK
        # Two readings at least, since a cloud's edge can reach the sensor before the camera.
        if reading > RECOVERED_SHARE * expected or clear < DAYLIGHT_W_M2:
            self.dark_s = 0.0
        elif beam > SUNNY_BEAM and reading < SHADED_SHARE * expected:
            self.dark_s += min(elapsed_s, SHADED_S)
        elif self.dark_s <= SHADED_S:
            self.dark_s = 0.0
        return SHADED if self.dark_s > SHADED_S else SOUND

    def _is_stuck(self, reading: float, expected: float, elapsed_s: float) -> bool:
        if reading != self.last:
            self.last, self.unchanged_s = reading, 0.0
            self.least_expected = self.most_expected = expected
            return False
        self.unchanged_s += elapsed_s
        self.least_expected = min(self.least_expected, expected)
        self.most_expected = max(self.most_expected, expected)
        moved = self.most_expected - self.least_expected
        return self.unchanged_s >= STUCK_S and moved > max(STUCK_W_M2, STUCK_SHARE * reading)
