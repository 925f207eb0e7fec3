"""Writes frames out for labelling, with their masks as a first guess."""

from collections.abc import Iterable
from pathlib import Path

from skycam.files.atomic import atomic_write
from skycam.training import guides
from skycam.training.labels import GUIDES, label_files, write_first_guess
from skycam.training.stream import Segmented


def export(frames: Iterable[Segmented], folder: Path) -> tuple[int, int]:
    """Write each frame's guides, and a label unless it has one. Count the new and the kept."""
    new = kept = 0
    labelled = label_files(folder) if folder.exists() else {}
    for frame in frames:
        time = int(frame.result.time)
        (folder / GUIDES).mkdir(parents=True, exist_ok=True)
        for name, draw in ("layer", guides.layer), ("view", guides.view):
            with atomic_write(folder / GUIDES / f"{time}-{name}.png") as temporary:
                draw(*frame).save(temporary, compress_level=3)
        # The second test is for a label that was painted while the days were being replayed.
        if time in labelled or (folder / f"{time}.png").exists():
            kept += 1
        else:
            write_first_guess(frame.result.mask, folder, time)
            new += 1
    return new, kept
