"""Runs the forecast three ways over the same frames, and keeps what is needed to score each."""

import math
from typing import NamedTuple

import numpy as np

from skycam.forecast.forecaster import Forecaster, Irradiance, blinded
from skycam.instrument import Optics, Site
from skycam.result import Result
from skycam.vision.jit import Image, Vector


class Track(NamedTuple):
    """One way's outlooks, with frames along the first axis and leads along any second."""

    ghi: Vector
    forecast: Vector
    low: Vector
    high: Vector
    shade_probability: Vector


class Record(NamedTuple):
    time: Vector
    measured: Vector
    """NaN where there was no reading, or it was set aside."""
    clear: Vector
    shaded: Vector
    """1 where the camera saw under half the beam, 0 where it saw more, and NaN with no Sun."""
    both: Track
    camera: Track
    pyranometer: Track


class Trial:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._both, self._camera, self._pyranometer = Forecaster(), Forecaster(), Forecaster()
        self._frames: list[tuple[float, float, float, float]] = []
        self._outlooks: list[tuple[Irradiance, Irradiance, Irradiance]] = []

    def add(self, result: Result, excess: Image, reading: float | None, optics: Optics) -> None:
        both = self._both.step(result, excess, reading, self._site, optics)
        camera = self._camera.step(result, excess, None, self._site, optics)
        alone = self._pyranometer.step(blinded(result), excess, reading, self._site, optics)
        is_shaded = math.nan if math.isnan(result.sun_transmittance) else both.beam < 0.5
        self._frames.append((result.time, both.ghi_measured, both.ghi_clear, is_shaded))
        self._outlooks.append((both, camera, alone))

    def record(self) -> Record:
        time, measured, clear, shaded = np.array(self._frames, float).T
        both, camera, alone = map(_track, zip(*self._outlooks, strict=True))
        return Record(time, measured, clear, shaded, both, camera, alone)


def _track(outlooks: tuple[Irradiance, ...]) -> Track:
    names = ("ghi", "ghi_forecast", "ghi_forecast_low", "ghi_forecast_high", "shade_probability")
    return Track(*(np.array([getattr(each, name) for each in outlooks], float) for name in names))
