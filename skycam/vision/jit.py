"""The one way in which kernels are compiled."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from skycam.observation import SHAPE

Image = NDArray[np.float32]
Region = NDArray[np.bool_]
Vector = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

f32 = np.float32
"""A bare float in a kernel is 64-bit, and halves the speed of the loop that it is in."""

OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    # Each of these only takes time to compile.
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
ROOT = Path(__file__).parents[2]
IMPORT = re.compile(r"^from (skycam[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL."""
    compiled = numba.njit(cache=True, **OPTIONS)(function)
    if hasattr(compiled, "_cache"):  # It has none under NUMBA_DISABLE_JIT.
        # numba looks only at the kernel's own file, yet freezes all that it takes from others.
        files = compiled._cache._cache_file
        files._source_stamp = _stamp(Path(function.__code__.co_filename))
        _guard(files)
    return cast(Function, compiled)


def blank() -> Image:
    return np.zeros(SHAPE, f32)


def _guard(files: Any) -> None:
    """Take a damaged entry of the cache for a missing one.

    numba neither syncs nor locks its files. So a power cut leaves some short, and two processes
    that compile at once can leave one signature's code under another's name.
    """
    load_index, load, save = files._load_index, files.load, files.save

    def index() -> Any:
        with suppress(EOFError, UnpicklingError):
            return load_index()
        return {}

    def entry(key: object) -> Any:
        with suppress(EOFError, UnpicklingError):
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
    files = (ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return hashlib.sha256(source.encode()).digest(), [file for file in files if file.is_file()]
