"""Turns the Sun's brightness into a transmittance, by learning how bright the undimmed Sun is."""

import math
from dataclasses import dataclass

DRY_GUESS, HUMID_GUESS = 1790.0, 1530.0
"""Zenith brightness [K·px] of an undimmed Sun in a 240 K and a 260 K sky, until it has been seen.
Low on purpose: a guess that is too high would call a clear sky veiled."""
DRY_EXTINCTION, HUMID_EXTINCTION = 0.1, 0.22
"""Loss of brightness for each unit of √airmass."""
FORGETTING_S = 24 * 3600
BEAM_EXPONENT = 1.8
"""The core saturates, so brightness falls more slowly than the beam does."""
LEAST_K, USUAL_K, MOST_K = 11.0, 14.0, 45.0
"""How much a cloud that stops the whole beam warms the sky: from cirrus to low cumulus."""
READING_ERROR = 0.07


@dataclass(slots=True)
class SunGauge:
    undimmed: float = 0.0
    """Brightness at the zenith; 0 before the first reading."""
    humidity: float = 0.0
    """0 to 1, guessed from how warm the clear sky is."""
    recent: float = 0.0
    flicker: float = 1.0
    """Recent relative change in brightness. Even thin cloud flickers; clear air does not."""

    def read(self, brightness: float, elevation: float, zenith_k: float, elapsed_s: float) -> float:
        """Return the brightness as a share of the undimmed Sun's, which may exceed 1."""
        forgotten = -math.expm1(-elapsed_s / FORGETTING_S) if self.undimmed else 1.0
        humidity = min(max((zenith_k - 240) / 20, 0.0), 1.0)
        self.humidity += max(forgotten, 0.01) * (humidity - self.humidity)
        guess = DRY_GUESS + self.humidity * (HUMID_GUESS - DRY_GUESS)
        self.undimmed += forgotten * (guess - self.undimmed)
        root_airmass = math.sin(math.radians(max(elevation, 3.0))) ** -0.5
        extinction = DRY_EXTINCTION + self.humidity * (HUMID_EXTINCTION - DRY_EXTINCTION)
        at_zenith = brightness * math.exp(extinction * (root_airmass - 1))
        change = min(abs(at_zenith - self.recent) / self.undimmed, 0.2)
        self.flicker += 0.1 * (change - self.flicker)
        self.recent += 0.3 * (at_zenith - self.recent)
        return at_zenith / self.undimmed

    def learn(self, share: float, is_sky_even: bool, looks_clear: bool) -> None:
        """Follow a brighter Sun quickly, and a dimmer one only when no cloud can be the cause."""
        if share > 1:
            # Uneven cloud around the Sun adds up to a twentieth to its measured brightness.
            target, rate = share if is_sky_even else max(share - 0.05, 1), 0.3
        elif looks_clear and is_sky_even and share > 0.4 and self.flicker < 0.025:
            target, rate = share, 0.008
        else:
            return
        self.undimmed *= 1 + rate * (target - 1)


def transmittance(share: float) -> float:
    """Return the share of the direct beam that leaves the Sun this bright."""
    return float(min(share, 1.0) ** BEAM_EXPONENT)


def excess_for(share: float) -> tuple[float, float, float]:
    """Return the least, usual and most excess [K] of a cloud that leaves the Sun this bright."""
    stopped = 1 - transmittance(share)
    surely = max(stopped - READING_ERROR, 0.0)
    return LEAST_K * surely, USUAL_K * surely, MOST_K * stopped + 0.5
