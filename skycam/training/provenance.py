"""Which frames a model was fitted on. Its notes say so, in the same words in every release."""

import re
from collections.abc import Sequence

from skycam.training.examples import Example
from skycam.vision.classifier.model import Model


def describe(training: Sequence[Example]) -> str:
    """Return the words for a model's notes. `training` is in order of time."""
    return f"Fitted on {len(training)} frames, {int(training[0].time)} to {int(training[-1].time)}"


def fitted_span(model: Model) -> range:
    """Return the Unix seconds from its first training frame to its last; none if unknown."""
    span = re.search(r"Fitted on \d+ frames, (\d{1,12}) to (\d{1,12})", model.notes)
    return range(int(span[1]), int(span[2]) + 1) if span else range(0)
