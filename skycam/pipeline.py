"""The public segmenter: a frame's mask from `vision`, and then its irradiance from `forecast`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skycam.forecast.forecaster import Forecaster
from skycam.instrument import Optics, Site
from skycam.observation import SHAPE, Direction, Observation
from skycam.result import Result, blank_result
from skycam.stored import forecast_snapshot
from skycam.stored.snapshot import Snapshot
from skycam.vision import hindsight, segmenter
from skycam.vision.classifier.model import Model
from skycam.vision.jit import blank
from skycam.vision.motion.flow import lucas_kanade


class Segmenter(segmenter.Segmenter):
    """Turns one camera's observations, in order of time, into results.

    It is causal and deterministic, and its memory does not grow. Use it from one thread. Of the
    site, only the altitude and the turbidity matter, and only to the irradiance.
    """

    def __init__(
        self, model: Model, optics: Optics | None = None, site: Site | None = None
    ) -> None:
        super().__init__(model, optics)
        self._site, self._forecaster = site or Site(), Forecaster()

    def step(self, observation: Observation) -> Result:
        result, excess = super().step(observation), self.features[segmenter.EXCESS]
        light = self._forecaster.step(result, excess, observation.ghi, self._site, self._optics)
        return light.added_to(result)

    def snapshot(self) -> Snapshot:
        return super().snapshot() | forecast_snapshot.take(self._forecaster)

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        forecaster = Forecaster()
        forecast_snapshot.put(saved, forecaster)
        super().restore(saved)
        self._forecaster = forecaster


class Hindsight(Segmenter, hindsight.Hindsight):
    """Its masks use the whole day, so its forecasts are not those that could have been made."""


def warm_up(model: Model) -> None:
    """Compile every kernel, or load it from the cache, so that no real frame has to wait."""
    segmenter.warm_up(model, Segmenter)


def warm_up_last_stages() -> None:
    """Do so for those that `warm_up` comes to last, which another process can thus take over."""
    seen = Observation(0.0, np.zeros(SHAPE, np.uint16), Direction(85.0, 180.0))
    Forecaster().step(blank_result(seen, "", ()), blank(), 900.0, Site(), Optics())
    lucas_kanade(blank(), blank(), blank())
