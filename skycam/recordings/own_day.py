"""The files that a station writes for one day, and so the only ones that it may delete."""

# ruff: noqa: PTH108, PTH110, PTH116, PTH207
# Each frame's names are plain strings. pathlib would intern them, and Python's table of interned
# strings takes megabytes more each time that it is rebuilt.

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from glob import escape, iglob
from pathlib import Path

DAY_NAME = re.compile(r"\d{4}_\d\d_\d\d")
HEADER = (
    "version,time,sun_elevation,sun_azimuth,pointing_elevation,pointing_azimuth,"
    "air_temperature,dew_point,flags"
)


class OwnDay:
    """A day's index lists each frame before it is written, and what is not listed is not ours."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.frames = folder / "infrared"
        self.index = folder / "skycam" / f"{folder.name}.csv"
        self.sun_table = folder / "sun_position" / f"{folder.name}.csv"
        self.weather_table = folder / "weather_station" / f"{folder.name}.csv"
        self.pyranometer_table = folder / "pyranometer" / f"{folder.name}.csv"
        self.tables = (self.sun_table, self.weather_table, self.pyranometer_table, self.index)

    def frame(self, second: int) -> str:
        return f"{self.frames}/{second}IR.png"

    def calibration(self, second: int) -> str:
        return f"{self.folder}/skycam/{second}.npz"

    def has_frame(self, second: int) -> bool:
        return os.path.exists(self.frame(second))

    def is_ours(self) -> bool:
        if self.folder.is_symlink() or not DAY_NAME.fullmatch(self.folder.name):
            return False
        try:
            with self.index.open("rb") as file:
                return file.readline(1000).rstrip() == HEADER.encode()
        except OSError:
            return False

    def size(self) -> int:
        return sum(map(size_on_disk, self._files()))

    def delete(self) -> None:
        for file in self._files():  # the index goes last, so a cut-short run can be resumed
            with suppress(FileNotFoundError):
                os.unlink(file)
        for folder in {self.frames, *(table.parent for table in self.tables)}:
            with suppress(OSError):  # somebody else's files are in it
                folder.rmdir()
        with suppress(OSError):
            self.folder.rmdir()

    def _files(self) -> Iterator[str | Path]:
        with self.index.open("rb") as rows:
            for row in rows:
                if second := re.match(rb"1,(\d+)\.", row):
                    yield self.frame(int(second[1]))
                    yield self.calibration(int(second[1]))
        for leftovers in ("infrared/.*IR.*.part.png", "skycam/.*.part.*"):
            yield from iglob(f"{escape(str(self.folder))}/{leftovers}")
        yield from self.tables


def size_on_disk(path: str | Path) -> int:
    try:
        return os.stat(path).st_blocks * 512
    except FileNotFoundError:
        return 0
