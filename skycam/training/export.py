"""Writes frames out for labelling, with their masks as a first guess."""

from collections.abc import Sequence
from pathlib import Path

from skycam.training.figures import draw_guide, draw_layer
from skycam.training.labels import label_files, write_label
from skycam.training.stream import Segmented

GUIDES = "guides"


def spread(times: Sequence[int], count: int) -> list[int]:
    """Return the middle of each of `count` equal runs of frames."""
    return sorted({times[(2 * k + 1) * len(times) // (2 * count)] for k in range(count)})


def export(time: int, frame: Segmented, folder: Path) -> bool:
    """Write a frame's guides, and a label unless it has one. Return whether the label is new."""
    (folder / GUIDES).mkdir(parents=True, exist_ok=True)
    is_new = time not in label_files(folder)
    draw_layer(frame, folder / GUIDES / f"{time}-layer.png")
    draw_guide(frame, folder / GUIDES / f"{time}-view.png")
    if is_new:
        write_label(frame.result.mask, folder / f"{time}.png", first_guess=True)
    return is_new
