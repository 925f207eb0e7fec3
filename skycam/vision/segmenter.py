"""The one streaming segmenter, which the daemon, replay and training all call."""

from collections.abc import Mapping
from typing import Any, cast

from numpy.typing import NDArray

from skycam.instrument import Optics
from skycam.observation import Observation
from skycam.result import Result, blank_result, fill, fill_defaults
from skycam.stored import snapshot
from skycam.vision.background.estimator import Separated
from skycam.vision.classifier.feature_sets import PAPER_PLANES, PAPER_SETS
from skycam.vision.classifier.inference import Classifier
from skycam.vision.classifier.model import Model
from skycam.vision.frame import flags
from skycam.vision.jit import Image, Region, kernels_of
from skycam.vision.memory import EXCESS, SUMMARY, Memory
from skycam.vision.surroundings.skyline import paint_out_near_sun

_FIELDS = (
    *("time", "sun_elevation", "sun_azimuth", *SUMMARY),
    *("mask", "probability", "sun_transmittance_forecast", "model", "flags"),
)


class Segmenter:
    """Turns one camera's observations, in order of time, into results.

    It is causal and deterministic, and its memory does not grow. Use it from one thread.
    """

    def __init__(self, model: Model, optics: Optics | None = None) -> None:
        self._model, self._optics = model, optics or Optics()
        self._classifier = Classifier(model)
        self._memory = Memory.blank(self._optics)
        # The paper's features take time, so they are left out until something reads them.
        self._keeps_paper = model.recipe.feature_set in PAPER_SETS
        self._last: Memory | None = None

    def step(self, observation: Observation) -> Result:
        memory, classifier, shot = self._memory, self._classifier, self._memory.shot
        shot.take(observation)
        memory.expect_sun()
        found = memory.screen.update(shot)
        if found & flags.NO_PICTURE:
            classifier.features[:], self._last = 0, None
            result = blank_result(observation, self._model.name, flags.names_of(found))
            self._add_irradiance(result, observation)
            return result
        if found & flags.FROZEN_FRAME:
            memory = memory.copy()  # A repeat is segmented, but must leave no trace.

        if memory.locate():
            paint_out_near_sun(memory.shot, memory.outlook)
        memory.find_floor()
        memory.weigh_veil()
        self._reconsider(memory.parts, observation.time)
        memory.follow_motion()
        memory.describe(classifier)
        if self._keeps_paper:
            memory.describe_as_paper(classifier)
        classifier.classify()
        memory.diagnose()
        memory.learn()
        self._last = memory
        return self._result(memory, observation)

    def _result(self, memory: Memory, observation: Observation) -> Result:
        numbers, found = memory.sum_up(self._classifier)
        arrays = (
            memory.mask.copy(),
            self._classifier.probabilities.copy(),
            memory.nowcast.ahead.copy(),
        )
        named = self._model.name, (*observation.flags, *flags.names_of(found))
        result = object.__new__(Result)
        fill(result, _FIELDS, (observation.time, *observation.sun, *numbers, *arrays, *named))
        self._add_irradiance(result, observation)
        return result

    def _add_irradiance(self, result: Result, observation: Observation) -> None:
        """Fill in the rest of a result. Here it is unknown, and the public segmenter knows it."""
        fill_defaults(result)

    def _reconsider(self, parts: Separated, time: float) -> None:
        """Where `Hindsight` brings in what later frames showed."""

    @property
    def features(self) -> Image:
        """The last frame's T, H, T′, H′, ΔT, H″, i and speed. The next step overwrites them."""
        return feature_stack(self)[:PAPER_PLANES]

    @property
    def bad_pixels(self) -> Region:
        """The pixels that are remembered as bad, and are filled in, (60, 80)."""
        return self._memory.screen.defects.lasting

    @property
    def window(self) -> Image:
        """The learned glow of the window [K over a 240 K sky], (60, 80)."""
        return self._memory.background.window.glow.copy()

    def snapshot(self) -> snapshot.Snapshot:
        """Return all that has been learned; a segmenter that restores it continues identically."""
        return snapshot.take(self._memory)

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a snapshot. If it does not fit, raise ValueError and change nothing."""
        memory = Memory.blank(self._optics)
        snapshot.put(saved, memory)
        self._memory = memory


def feature_stack(segmenter: Segmenter) -> Image:
    """Return every plane of FEATURE_NAMES for the last frame. The next step overwrites them."""
    if segmenter._last and not segmenter._keeps_paper:
        segmenter._last.describe_as_paper(segmenter._classifier)
    segmenter._keeps_paper = True
    return segmenter._classifier.features


def excess_of(segmenter: Segmenter) -> Image:
    """Return only its ΔT [K], which costs nothing."""
    return cast(Image, segmenter._classifier.features[EXCESS])


def optics_of(segmenter: Segmenter) -> Optics:
    return segmenter._optics


def warm_up(model: Model) -> None:
    """Compile every kernel, or load it from the cache, so that no real frame has to wait."""
    for prepare in kernels_of(Memory, Classifier):
        prepare()
    Classifier(model).classify()  # A GPC has one more.
