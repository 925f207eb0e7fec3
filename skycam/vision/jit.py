"""The one way in which kernels are compiled."""

import hashlib
import re
from collections.abc import Callable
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
        files._load_index = _unless_damaged(files._load_index, dict)
        files._load_data = _unless_damaged(files._load_data, lambda: None)
    return cast(Function, compiled)


def blank() -> Image:
    return np.zeros(SHAPE, f32)


def _unless_damaged(load: Callable[..., Any], nothing: Callable[[], Any]) -> Callable[..., Any]:
    """numba does not sync its cache, so a power cut leaves files that it would fail on for ever."""

    def attempt(*name: str) -> Any:
        try:
            return load(*name)
        except (EOFError, UnpicklingError):
            return nothing()

    return attempt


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
