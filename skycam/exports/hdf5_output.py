"""A file for HDF5 to write to. It hides a full disk from the library, which crashes on one."""

import io
from pathlib import Path
from typing import Any


class Hdf5Output(io.RawIOBase):
    """Keeps in memory whatever the disk refuses, until `check` or `close` raises the error."""

    def __init__(self, path: Path) -> None:
        self._error: OSError | None = None
        self._refused: list[tuple[int, bytes]] = []
        self._file = io.FileIO(path, "w+")

    def check(self) -> None:
        if self._error:
            raise self._error

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._file.close()
            self.check()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        start, content = self.tell(), memoryview(data).cast("B")
        try:
            while not self._error and (done := self.tell() - start) < len(content):
                self._file.write(content[done:])
        except OSError as error:
            self._error = error.with_traceback(None)
        if self._error:
            self._refused.append((start, bytes(content)))
            self.seek(start + len(content))
        return len(content)

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        view[:] = self._file.read(len(view)).ljust(len(view), b"\0")
        for place, content in self._refused:
            first, last = max(place, start), min(place + len(content), start + len(view))
            if first < last:
                view[first - start : last - start] = content[first - place : last - place]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self._error = self._error or error
            return size or 0
