"""Keeps numba's cache on disk true to the source, and whole."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

ROOT = Path(__file__).parents[3]
IMPORT = re.compile(r"^from (skycam[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_UNREADABLE = (EOFError, UnpicklingError, ImportError, AttributeError)
"""An entry is cut short, or names a struct that has since been moved or renamed."""


def keep_true(dispatcher: Any) -> None:
    # numba looks only at the kernel's own file, yet freezes all that it takes from others.
    files = dispatcher._cache._cache_file
    files._source_stamp = _stamp(Path(dispatcher.py_func.__code__.co_filename))
    _guard(files)
    # To load code, it would first set up the whole compiler, in half a second and 30 MB.
    dispatcher._cache.load_overload = dispatcher._cache._load_overload


def _guard(files: Any) -> None:
    """Take a damaged entry of the cache for a missing one.

    numba neither syncs nor locks its files. So a power cut leaves some short, and two processes
    that compile at once can leave one signature's code under another's name.
    """
    load_index, load, save = files._load_index, files.load, files.save

    def index() -> Any:
        with suppress(*_UNREADABLE):
            return load_index()
        return {}

    def entry(key: object) -> Any:
        with suppress(*_UNREADABLE):
            if (found := load(key)) and found[0] == (key, files._source_stamp):
                return found[1]
        return None

    files._load_index, files.load = index, entry
    files.save = lambda key, code: save(key, ((key, files._source_stamp), code))


@cache
def _stamp(path: Path) -> str:
    """Return a hash of a file and of all in skycam that it imports, however indirectly."""
    files = [path]
    for file in files:
        files += [each for each in _read(file)[1] if each not in files]
    return hashlib.sha256(b"".join(_read(file)[0] for file in files)).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return a file's hash, and the files that it imports from."""
    source = path.read_text(encoding="utf-8")
    modules = dict.fromkeys(
        each
        for module, names in IMPORT.findall(source)
        for each in (module, *(f"{module}.{name}" for name in re.findall(r"\w+", names)))
    )
    stems = (module.replace(".", "/") for module in modules)
    files = (ROOT / f"{stem}{end}.py" for stem in stems for end in ("", "/__init__"))
    return hashlib.sha256(source.encode()).digest(), [file for file in files if file.is_file()]
