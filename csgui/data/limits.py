"""How large a problem may be, and what size would work instead."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from csgui.data.picture import shrunk_size
from csgui.errors import TooLargeError

_BYTES_PER_VALUE = 160  # a run's peak: forty float32 copies of the image
_ALWAYS_FITS = 2**26
# Where a cgroup is mounted, and the files with its limit and its use.
_CGROUP_1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes"
_CGROUP_2 = "", "memory.max", "memory.current"


def available_memory() -> int:
    """Bytes that this process can still take."""
    import psutil

    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            free.append(cap - psutil.Process().memory_info().vms)
        free += container_room(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return max(int(min(free)), 0)


def container_room(membership: Path, root: Path) -> Iterator[int]:
    """The bytes left in each limited cgroup around this process, of either version."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += membership.read_text().splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, usage = _CGROUP_1 if controllers else _CGROUP_2
        own = Path(name.lstrip("/"))
        for group in (root / mount / each for each in (own, *own.parents)):
            with suppress(OSError, ValueError):  # a group without a limit says "max"
                yield int((group / limit).read_text()) - _held(group, usage)


def _held(group: Path, usage: str) -> int:
    """What a cgroup uses, less the cached files that it would give up."""
    used = 0
    with suppress(OSError, ValueError):
        used = int((group / usage).read_text())
        figures = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        for name in ("active_file", "inactive_file"):
            used -= int(figures.get(f"total_{name}", figures.get(name, 0)))
    return used


def too_large(
    reason: str, size: tuple[int, int], fits: Callable[[int, int], bool]
) -> TooLargeError:
    """The error for a picture of `size`, with the largest (height, width) that `fits`."""
    low, high = 0, max(size)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(*shrunk_size(size, middle)) else (low, middle)
    height, width = shrunk_size(size, max(low, 1))
    return TooLargeError(reason, low or None, f"{width}×{height}")


def run_memory(shape: tuple[int, ...], copies: float = 1) -> float:
    """The bytes that one run takes. `copies` is 2 for complex data or double precision."""
    return _BYTES_PER_VALUE * copies * math.prod(shape)


def check_memory(shape: tuple[int, ...], copies: float = 1) -> None:
    check_bytes(run_memory(shape, copies))


def check_bytes(needed: float) -> None:
    """Refuse a run that would not fit. `csgui.recon.refusals` adds a size that would."""
    if needed > _ALWAYS_FITS and needed > (free := available_memory()):
        raise TooLargeError(
            f"this run needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free"
        )
