"""Finds the labels that are still a model's own masks, however they have been saved since."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from skycam.result import CLEAR, CLOUD, NOT_SKY
from skycam.training.examples import UNKNOWN
from skycam.training.labels import Label
from skycam.training.stream import LabelledFrame, Stream

MAX_UNKNOWN_SHARE = 0.05
"""Of the sky. A mask leaves none of it unknown, though two replays may differ on the skyline."""


def first_guesses(
    stream: Stream, labels: Mapping[int, Label], frames: Sequence[LabelledFrame]
) -> list[Label]:
    """Return those that match their exported copy, the live mask, or the mask with hindsight.

    Nobody paints the edge of a cloud pixel for pixel as a model does. A label with no edge that
    matches a mask may just be right.
    """
    found = {time for time, label in labels.items() if label.uncorrected}
    suspects = set()
    for result, (_, _, classes) in frames:
        time, sky = int(result.time), result.mask != NOT_SKY
        if labels[time].uncorrected is None and CLEAR in classes and CLOUD in classes:
            if np.array_equal(classes, result.mask):
                found.add(time)
            elif np.mean(classes[sky] == UNKNOWN) < MAX_UNKNOWN_SHARE:
                suspects.add(time)
    for day in stream.days_with(suspects):
        matches = {
            int(result.time)
            for result, _ in replace(stream, days=[day]).with_hindsight().segment(suspects)
            if np.array_equal(labels[int(result.time)].classes, result.mask)
        }
        if not matches:  # Hindsight is slow, and painted labels should pay for only one day of it.
            break
        found |= matches
    return [labels[time] for time in sorted(found)]
