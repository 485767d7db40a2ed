"""Check an installed csgui against the source tree that is named as the argument."""

import sys
from importlib.metadata import files
from pathlib import Path

from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

import csgui
from csgui.io.samples import SAMPLES
from csgui.qt.page import LESSONS
from csgui.qt.window import MainWindow

source = Path(sys.argv[1]).resolve()
assert source not in Path(csgui.__file__).parents
installed = {str(file) for file in files("csgui") if file.suffix != ".pyc"}
tops = {name.split("/")[0] for name in installed if not name.startswith("..")}
assert {top for top in tops if not top.endswith(".dist-info")} == {"csgui", "solvers"}, tops
assert {"csgui/py.typed", "solvers/py.typed"} <= installed
for folder, prefix in (("csgui", ""), ("solvers", ""), ("assets", "csgui/")):
    for file in filter(Path.is_file, (source / folder).rglob("*")):
        assert file.suffix == ".pyc" or f"{prefix}{file.relative_to(source)}" in installed, file
for name in SAMPLES:
    csgui.load_image(f"sample:{name}")

application = QApplication([])
window = MainWindow()
window.show()
window.start()
bench = window.workbench.bench
for _ in range(1200):
    QTest.qWait(100)
    if bench.acquisition and bench.is_idle:
        break
direct, best = (lane.result for lane in bench.single.race.lanes)
assert best.psnr > direct.psnr + 4 and best.recipe.prior == "learned"
assert window.font().family() == "Inter"
assert not window.windowIcon().pixmap(32).isNull()
assert len(window.go_to(LESSONS).lessons) == len(list(source.glob("assets/lessons/*.toml")))
window.close()
print("The installed window opens with its samples, weights, lessons, typeface and icon.")
