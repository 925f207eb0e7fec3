"""The one streaming segmenter, which the daemon, replay and training all call."""

import math
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skycam import faults
from skycam.instrument import Optics
from skycam.observation import CADENCE_S, SHAPE, Direction, Frame, Observation
from skycam.result import CLOUD, Result, blank_result
from skycam.stored import snapshot
from skycam.vision import cover
from skycam.vision.background.estimator import Separated
from skycam.vision.classifier.feature_sets import FEATURE_NAMES, PAPER_PLANES
from skycam.vision.classifier.features import Air, air_from, fill_context, fill_features
from skycam.vision.classifier.inference import Classifier
from skycam.vision.classifier.model import Model
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, f32
from skycam.vision.memory import Memory, View
from skycam.vision.motion.tracker import Motion
from skycam.vision.screening.skyline import Outlook
from skycam.vision.sun.glare import look_behind

CLEANED, EXCESS = FEATURE_NAMES.index("T'"), FEATURE_NAMES.index("dT")


class Segmenter:
    """Turns one camera's observations, in order of time, into results.

    It is causal and deterministic, and its memory does not grow. Use it from one thread.
    """

    def __init__(self, model: Model, optics: Optics | None = None) -> None:
        self._model, self._optics = model, optics or Optics()
        self._classifier = Classifier(model)
        self._memory = Memory.blank(self._optics)
        self._stack: Image = np.zeros((len(FEATURE_NAMES), *SHAPE), f32)
        self.features: Image = self._stack[:PAPER_PLANES]
        """The last frame's T, H, T′, H′, ΔT, H″, i and speed. The next step overwrites them."""

    def step(self, observation: Observation) -> Result:
        memory, optics = self._memory, self._optics
        expected = memory.sun_finder.expected(observation, optics)
        screened = memory.screen.update(_checked(observation), expected)
        if not screened.shows_sky:
            self._stack[:] = 0
            return blank_result(observation, self._model.name, screened.flags)
        if faults.FROZEN_FRAME in screened.flags:
            memory = deepcopy(memory)  # A repeat is segmented, but must leave no trace.

        view = memory.locate(screened, optics)
        observation, elapsed_s, sun, is_sky, root_airmass, *_ = view
        parts = memory.background.separate(
            observation, sun, is_sky, root_airmass, elapsed_s, screened.stripes_k
        )
        parts = self._reconsider(parts, observation.time)
        halo, aim = parts.sunlight.halo, view.sighting.aim
        motion = memory.motion.follow(parts.excess, is_sky, halo, aim, sun, elapsed_s)
        air = air_from(observation.weather, memory.background.zenith_k)
        probability = self._classify(observation.frame, parts, motion, air)
        found = memory.diagnose(view, parts, motion, air.temperature, optics)
        memory.learn(view, parts, air.temperature, found)
        return self._sum_up(memory, view, parts, motion, probability, found)

    def _classify(self, frame: Frame, parts: Separated, motion: Motion, air: Air) -> Image:
        excess = look_behind(parts.excess, motion, parts.glare, parts.transmittance)
        fill_features(frame, parts.cleaned, excess, motion.speed, parts.sky_k, *air, self._stack)
        fill_context(excess, parts.excess_sd, self._stack)
        return self._classifier.probability(self._stack, parts.veil)

    def _sum_up(
        self,
        memory: Memory,
        view: View,
        parts: Separated,
        motion: Motion,
        probability: Image,
        found: tuple[str, ...],
    ) -> Result:
        optics, (observation, elapsed_s, sun, is_sky, *_) = self._optics, view
        mask, cloud_fraction = cover.decide(probability, self._model.threshold, is_sky)
        pointing = view.sighting.aim.direction_of(Pixel(optics.centre_row, optics.centre_column))
        sun_row, sun_column = sun or (math.nan, math.nan)
        excess, kelvin = self._stack[EXCESS], self._stack[CLEANED]
        thickest = cover.thickest_cloud(mask, excess, kelvin, parts.sunlight.halo)
        return Result(
            time=observation.time,
            mask=mask,
            probability=probability,
            cloud_fraction=cloud_fraction,
            sun_elevation=observation.sun.elevation,
            sun_azimuth=observation.sun.azimuth,
            sun_row=sun_row,
            sun_column=sun_column,
            pointing_elevation=pointing.elevation,
            pointing_azimuth=pointing.azimuth,
            sun_covered=bool(sun and mask[round(sun_row), round(sun_column)] == CLOUD),
            near_sun_cloud_fraction=cover.near_sun(mask, sun, optics.focal_length),
            motion_x=motion.x - motion.turning_x,
            motion_y=motion.y - motion.turning_y,
            motion_confidence=motion.confidence,
            cloud_temperature=thickest[0],
            cloud_height=memory.cloud_height.update(
                observation.weather, thickest, parts, sun, elapsed_s
            ),
            sun_transmittance=parts.transmittance,
            sun_transmittance_forecast=memory.nowcast.forecast(
                parts.excess, is_sky, sun, parts.transmittance, motion, elapsed_s
            ),
            model=self._model.name,
            flags=(*observation.flags, *found, *_cautions(parts, motion, view.outlook)),
        )

    def _reconsider(self, parts: Separated, time: float) -> Separated:
        """Where `Hindsight` brings in what later frames showed."""
        return parts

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
    return segmenter._stack


def optics_of(segmenter: Segmenter) -> Optics:
    return segmenter._optics


def warm_up(model: Model, kind: type[Segmenter] = Segmenter) -> None:
    """Compile every kernel, or load it from the cache, so that no real frame has to wait."""
    segmenter = kind(model)
    for index in range(2):
        # A Sun, a moving cloud and a mast, so that no stage is skipped.
        frame = np.full(SHAPE, 24000 + index, np.uint16)
        frame[28:31, 38:42] = 45000
        frame[5:25, 10 + 2 * index : 30 + 2 * index] = 25000
        frame[10:, 60:62] = 26000
        segmenter.step(Observation(index * CADENCE_S, frame, Direction(85.0, 180.0), ghi=900.0))


def _cautions(parts: Separated, motion: Motion, outlook: Outlook) -> Iterator[str]:
    if parts.is_uncertain:
        yield "calibrating"
    if motion.is_first:
        yield "no_motion"
    if outlook.sun is None:
        yield "sun_out_of_view"
    if outlook.hidden_sun:
        yield "sun_behind_skyline"


def _checked(observation: Observation) -> Observation:
    frame = observation.frame
    if frame.shape != SHAPE or frame.dtype.kind != "u" or frame.dtype.itemsize != 2:
        raise ValueError(f"a frame must be 60×80 uint16, not {frame.shape} {frame.dtype}")
    if frame.flags.carray and frame.dtype.isnative:
        return observation
    # numba would compile every kernel again for a read-only or strided array.
    return replace(observation, frame=np.array(frame, np.uint16, order="C"))
