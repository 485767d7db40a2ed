"""What a person waits for around the solver: starting, compiling, reading and writing."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import ducc0
import numpy as np
from PIL import Image

import csgui
from benchmarks.common import Row, alternating, seconds

PHOTOGRAPH = 3000, 4000


def fresh(*arguments, **changes):
    """The seconds that a new Python takes, with bytecode kept as after an installation."""
    environment = os.environ | changes
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *map(str, arguments)]
    return seconds(
        lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
    )


def ratio(what, ours, floor, target):
    measured = f"{ours / floor:.{int(ours < 100 * floor)}f}× ({ours:.2f} s against {floor:.2f} s)"
    return Row(what, measured, f"{target}×", ours <= target * floor)


def starting(folder):
    times = alternating(lambda: fresh("-m", "csgui", "--help"), lambda: fresh("-c", "import numpy"))
    yield ratio("`csgui --help`, over `import numpy`", *times, 1.5)

    def camera(**changes):
        words = "reconstruct", "sample:camera", "-o", folder / "camera.png"
        return fresh("-m", "csgui", *words, **changes)

    warm, floor = alternating(camera, lambda: fresh("-c", "import numba, ducc0"))
    yield ratio("`csgui reconstruct sample:camera`, over `import numba, ducc0`", warm, floor, 2.2)
    cold = np.median([camera(NUMBA_CACHE_DIR=str(folder / f"cache{n}")) for n in range(3)])
    yield ratio("The same with no compiled kernels yet", cold, floor, 7)


def write_photograph(path):
    """An enlarged sample, with a camera's grain."""
    small = Image.fromarray(np.uint8(255 * csgui.load_image("sample:astronaut").pixels))
    smooth = np.asarray(small.resize(PHOTOGRAPH[::-1], Image.Resampling.BICUBIC))
    grain = 3 * np.random.default_rng(0).standard_normal((*PHOTOGRAPH, 1), np.float32)
    Image.fromarray(np.uint8(np.clip(smooth + grain, 0, 255))).save(path, quality=90)


def photograph(folder):
    write_photograph(folder / "photo.jpg")
    planes = np.random.default_rng(0).random((3, *PHOTOGRAPH), np.float32)
    out, printed = np.empty_like(planes), []

    def transform():
        ducc0.fft.dct(planes, 2, (1, 2), inorm=1, out=out, nthreads=2)

    def command():
        words = "reconstruct", folder / "photo.jpg", "-o", folder / "photo.png", "--json"
        printed.append(subprocess.check_output([sys.executable, "-m", "csgui", *words]))

    (floor,), whole = alternating(lambda: seconds(transform)), seconds(command)
    what = "A 12-megapixel colour JPEG, file to file, over one two-thread DCT of its three planes"
    yield ratio(what, whole, floor, 160)
    yield Row("Of that, outside the solver", f"{whole - json.loads(printed[0])['seconds']:.1f} s")


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from starting(Path(folder))
        yield from photograph(Path(folder))
