"""The public segmenter: a frame's mask from `vision`, and then its irradiance from `forecast`."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from skycam.forecast.forecaster import Forecaster
from skycam.instrument import Optics, Site
from skycam.observation import Observation
from skycam.result import Result
from skycam.stored import forecast_snapshot
from skycam.stored.snapshot import Snapshot
from skycam.vision import hindsight, segmenter
from skycam.vision.classifier.inference import Classifier
from skycam.vision.classifier.model import Model
from skycam.vision.jit import kernels_of
from skycam.vision.memory import Memory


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

    def _add_irradiance(self, result: Result, observation: Observation) -> None:
        excess, reading = segmenter.excess_of(self), observation.ghi
        self._forecaster.step(result, excess, reading, self._site, self._optics).add_to(result)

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
    segmenter.warm_up(model)
    for prepare in kernels_of(Forecaster):
        prepare()


def warm_up_backwards() -> None:
    """Do so from the last kernel to the first, to meet another process that runs `warm_up`."""
    for prepare in reversed(list(kernels_of(Memory, Classifier, Forecaster))):
        prepare()
