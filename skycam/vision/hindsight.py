"""Masks that use a whole day: the same estimator run forwards and backwards, and the two joined."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skycam.faults import NOT_LIVE
from skycam.observation import Observation
from skycam.vision.background.estimator import Separated
from skycam.vision.background.veil import Thickness
from skycam.vision.jit import f32
from skycam.vision.segmenter import Segmenter

NOISE_K = 0.1


class _Later(NamedTuple):
    """What the backward pass made of one frame. The images are 16-bit, to halve a day's memory."""

    above_floor: NDArray[np.float16]
    excess_sd: NDArray[np.float16]
    veil: Thickness
    transmittance: float


class Hindsight(Segmenter):
    """Give it the whole day with `review`, and then step through the same day as usual."""

    _later: dict[float, _Later]
    """By time. A frame that showed no live sky has none."""
    _is_reviewing = True

    def review(
        self, day: Sequence[Observation], on_frame: Callable[[], object] = lambda: None
    ) -> None:
        """Go to the day's end and back, so that each pass starts from all that the last learned."""
        self._is_reviewing = True
        for direction in (1, -1):
            self._later, live = {}, []
            for observation in day:
                on_frame()
                result = super().step(replace(observation, time=direction * observation.time))
                if NOT_LIVE.isdisjoint(result.flags):
                    live.append(observation)
            # A ghost or a repeat can be told only going forwards.
            day = live[::-1]
            self._memory.turn_round()
        self._is_reviewing = False

    def _reconsider(self, parts: Separated, time: float) -> None:
        above_floor = parts.excess - f32(parts.veil.kelvin)
        if self._is_reviewing:
            images = above_floor.astype(np.float16), parts.excess_sd.astype(np.float16)
            self._later[-time] = _Later(*images, parts.veil, parts.transmittance)
            return
        if (later := self._later.pop(time, None)) is None:
            return
        veil, later_sd = _joined(parts.veil, later.veil), later.excess_sd.astype(f32)
        own, other = (np.square(sd) + f32(NOISE_K**2) for sd in (parts.excess_sd, later_sd))
        above_floor += own / (own + other) * (later.above_floor - above_floor)
        parts.excess, parts.veil = above_floor + f32(veil.kelvin), veil
        parts.excess_sd = np.minimum(parts.excess_sd, later_sd)
        parts.transmittance = (parts.transmittance + later.transmittance) / 2


def _joined(first: Thickness, second: Thickness) -> Thickness:
    """Favour the pass that finds a veil: it has seen a colder sky or a brighter Sun, whereas one
    that finds a gap may only have forgotten them."""
    say = (1.02 - first.gap) / (2.04 - first.gap - second.gap)
    kelvin = (first.kelvin + NOISE_K) ** say * (second.kelvin + NOISE_K) ** (1 - say) - NOISE_K
    chances = say * np.array(first.chances) + (1 - say) * np.array(second.chances)
    return Thickness(kelvin, tuple(chances.tolist()), min(first.doubt, second.doubt))
