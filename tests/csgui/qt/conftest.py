import pytest
from PIL import Image

from csgui.qt import theme, threads
from csgui.qt.race.model import Race
from csgui.qt.window import MainWindow
from tests.csgui.qt.window_driver import PIXELS, Driver


@pytest.fixture
def app(qtbot, monkeypatch, tmp_path):
    """A window that has finished its first result, on a small phantom. No thread may outlive it."""
    from csgui.settings.reading import Reading

    window = MainWindow()
    window.commands.slow.setChecked(False)
    monkeypatch.setattr(Race, "slow_motion", False)
    window.resize(1366, 728)
    window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    window.start("sample:phantom", Reading(size=64))
    driver = Driver(window, qtbot, monkeypatch)
    driver.settle()
    yield driver
    theme.magnify(1)
    window.close_unasked()
    # A factorisation or a compilation cannot be interrupted, and may outlast the window's patience.
    for thread in threads._running:
        assert getattr(thread, "progress", thread).is_cancelled
    qtbot.waitUntil(lambda: not threads._running, timeout=60_000)
    qtbot.wait(1)
    window.deleteLater()


@pytest.fixture
def race(app):
    """The same in Compare, after the first race."""
    app.go_to("Compare")
    return app


@pytest.fixture
def picture(tmp_path):
    Image.fromarray(PIXELS).save(path := tmp_path / "it's a $picture, &co.png")
    return path
