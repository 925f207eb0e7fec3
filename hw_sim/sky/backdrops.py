"""Cloudless skies to lay cloud over: simulated ones, and real clear frames."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hw_sim.sky.atmosphere import Atmosphere, ClearAir
from hw_sim.sky.exposure import Cloudless
from hw_sim.sky.radiometry import radiance
from hw_sim.sky.sensor import SATURATION, sensor_error
from hw_sim.sky.view import COLUMN, FOCAL_PX, ROW, View
from skycam.instrument import Site
from skycam.observation import CADENCE_S, Direction, Observation

YEAR_2021 = 1_609_459_200


class Backdrop(Protocol):
    atmosphere: ClearAir

    def time(self, index: int) -> float: ...

    def cloudless(self, index: int, warming: float) -> Cloudless: ...


class SimulatedBackdrop:
    """Some place and day at which the Sun passes a given elevation, a little off centre."""

    def __init__(
        self,
        rng: np.random.Generator,
        atmosphere: ClearAir,
        frames: int,
        elevations: tuple[float, float],
        offset_px: float,
    ) -> None:
        self.atmosphere = atmosphere
        self._seed = int(rng.integers(1 << 30))
        while True:
            self._site = Site(rng.uniform(-55, 55), 0.0)
            self._start = YEAR_2021 + CADENCE_S * int(rng.integers(2_000_000))
            first, middle, last = (
                self._site.sun(self.time(index)).elevation for index in (0, frames // 2, frames)
            )
            low, high = elevations
            if low <= middle <= high and 15 <= min(first, last) <= max(first, last) <= 85:
                break
        heading = rng.uniform(0, 2 * np.pi)
        self._miss = np.degrees(offset_px / FOCAL_PX) * np.array([np.sin(heading), np.cos(heading)])

    def time(self, index: int) -> float:
        return self._start + CADENCE_S * index

    def cloudless(self, index: int, warming: float) -> Cloudless:
        time, air = self.time(index), self.atmosphere
        sun = self._site.sun(time)
        sideways = self._miss[1] / np.cos(np.radians(sun.elevation))
        view = View(Direction(sun.elevation + self._miss[0], sun.azimuth + sideways))
        return Cloudless(
            view,
            sun,
            air.radiance(view, warming),
            air.sunlight(view, sun),
            sensor_error(self._seed, time),
            air.air_kelvin + warming,
        )


class RealBackdrop:
    """Real clear frames with their own window, noise and shutter, moved to another season."""

    WINTER = Atmosphere(zenith_kelvin=228, air_kelvin=280, depth=0.2)
    """Roughly the clear winter day on which the frames were taken."""

    def __init__(self, clear: Sequence[Observation], season: ClearAir, mirrored: bool) -> None:
        self.atmosphere = season
        self._clear, self._mirrored = clear, mirrored

    def time(self, index: int) -> float:
        return self._clear[index].time

    def cloudless(self, index: int, warming: float) -> Cloudless:
        observation = self._clear[index]
        frame = observation.frame[:, ::-1] if self._mirrored else observation.frame
        view, seen = View(observation.sun), radiance(frame / 100)
        saturated = frame >= SATURATION
        r2 = (ROW - ROW[saturated].mean()) ** 2 + (COLUMN - COLUMN[saturated].mean()) ** 2
        halo = 38 / (r2 + 1) ** 1.5
        # Under the Sun, take the sky from the same rows a little to each side.
        beside = (np.roll(seen - halo, 10, axis=1) + np.roll(seen - halo, -10, axis=1)) / 2
        sky = np.where(r2 < 25, beside, seen - halo)
        # The camera clipped the core; the Sun's size and heat put it near three times as bright.
        sunlight = (seen - sky) * np.where(saturated, 3, 1)
        season = self.atmosphere.radiance(view, warming) - self.WINTER.radiance(view)
        air_kelvin = self.atmosphere.air_kelvin + warming
        return Cloudless(view, observation.sun, sky + season, sunlight, 0.0, air_kelvin)
