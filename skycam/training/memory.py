"""How much memory a fit needs, and whether there is that much."""

import re
from collections.abc import Iterable
from contextlib import suppress
from math import inf
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skycam.errors import SkycamError
from skycam.training.examples import UNKNOWN
from skycam.vision.classifier.model import Recipe

MEMINFO, OWN_GROUP = Path("/proc/meminfo"), Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")
ADVICE = "use a lower --order, a smaller --neighbourhood or fewer labels"


def needed_bytes(recipe: Recipe, labels: Iterable[NDArray[np.uint8]]) -> int:
    """Return the most that fitting to these label images holds at once."""
    pixels, terms = [int((image != UNKNOWN).sum()) for image in labels], recipe.term_count
    # Every pixel's terms and the solver's vectors; copies of one image's; the Hessian's copies.
    return 8 * (sum(pixels) * (terms + 14) + 2 * max(pixels) * terms + 5 * terms**2)


def fits_at_once(recipe: Recipe, labels: Iterable[NDArray[np.uint8]], wanted: int = 1) -> int:
    """Return how many such fits memory has room for, up to `wanted`. Raise if it has for none.

    Linux grants memory that it does not have, and kills the process that comes to use it.
    """
    needed, free = needed_bytes(recipe, labels), _free_bytes()
    for count in range(wanted, 0, -1):
        if count * needed <= free and _is_granted(count * needed):
            return count
    limit = f"only {_size(free)} is free" if needed > free else "this process may not take so much"
    raise SkycamError(f"fitting {recipe} needs {_size(needed)} of memory, but {limit}; {ADVICE}")


def _free_bytes() -> float:
    """Return what Linux can spare, within the limits of a container or a batch job."""
    free = inf
    with suppress(OSError):
        if available := re.search(r"MemAvailable: *(\d+) kB", MEMINFO.read_text()):
            free = 1024 * int(available[1])
        own = Path(OWN_GROUP.read_text().partition("0::/")[2].strip())
        for group in own, *own.parents:
            with suppress(OSError, ValueError):  # A group with no limit says "max", or nothing.
                limit = int((GROUPS / group / "memory.max").read_text())
                held = re.search(r"^anon (\d+)", (GROUPS / group / "memory.stat").read_text(), re.M)
                free = min(free, limit - (int(held[1]) if held else 0))
    return free


def _is_granted(size: int) -> bool:
    """Ask for the memory without touching it, which finds limits such as `ulimit -v`."""
    try:
        np.empty(size, np.uint8)
    except MemoryError:
        return False
    return True


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
