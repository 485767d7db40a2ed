"""The race as an animated GIF."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.run import Experiment, Point
from csgui.io.atomic import PathLike, replacing
from csgui.io.samples import assets
from csgui.progress import counted
from csgui.recon.replay import ReplayBuffer, moment
from csgui.report import display
from csgui.report.look import Look, Painter
from csgui.style import BODY, CANVAS, GAP

LARGEST = 5_000_000  # bytes: what chats and code hosts accept
_FRAMES, _FEWEST_FRAMES = 36, 12
_MILLISECONDS, _LAST_MILLISECONDS = 3600, 2500  # the race, and its result
_SIDE, _LEAST_SIDE, _LINE, _MOST_ACROSS = 224, 48, 22, 4


class _Film:
    """Draws the frames. A run's cell is drawn again only if the run has moved on."""

    def __init__(
        self, painter: Painter, replay_buffers: Sequence[ReplayBuffer | None], side: int
    ) -> None:
        from PIL import Image, ImageFont

        self._painter, self._reels, self._side = painter, replay_buffers, side
        self._font = ImageFont.truetype(assets() / "fonts" / "Inter-Regular.otf", BODY)
        self.colours, aspect = list(dict.fromkeys(painter.colours)), painter.aspect
        self._size = max(round(side / max(aspect, 1)), 1), max(round(side * min(aspect, 1)), 1)
        count = len(replay_buffers) + 1
        rows = math.ceil(count / _MOST_ACROSS)
        self._across, self._band = math.ceil(count / rows), 2 * (self._size[1] + _LINE) + GAP
        size = self._across * (side + GAP) + GAP, rows * self._band + _LINE
        self._canvas = Image.new("RGB", size, CANVAS.window)
        self._drawn: dict[int, Point | None] = {}
        acquisition = painter.experiment.acquisition
        pictures = [painter.drawing()]
        if acquisition.original is not None:
            pictures.insert(0, painter.picture(acquisition.original))
        title = "Measured" if acquisition.original is None else "Original"
        self._cell(0, title, CANVAS.line, pictures, f"{acquisition.ratio:.1%} measured")

    def _cell(
        self, number: int, title: str, colour: str, pictures: Sequence[Array], caption: str
    ) -> None:
        from PIL import Image, ImageDraw

        cell = Image.new("RGB", (self._side, self._band), CANVAS.window)  # it cuts long text short
        draw, (width, height) = ImageDraw.Draw(cell), self._size
        draw.text((0, 2), title, CANVAS.text, self._font)
        draw.rectangle((0, _LINE - 3, width - 1, _LINE - 1), colour)
        draw.text((0, _LINE + height + 3), caption, CANVAS.text, self._font)
        for row, picture in enumerate(pictures):
            shown = Image.fromarray(picture).resize(self._size, Image.Resampling.BOX)
            cell.paste(shown, (0, _LINE + row * (height + _LINE)))
        left, top = number % self._across * (self._side + GAP), number // self._across * self._band
        self._canvas.paste(cell, (GAP + left, top))

    def frame(self, time: float) -> Any:
        from PIL import ImageDraw

        painter, clock = self._painter, self._painter.look.clock
        for number, run in enumerate(painter.experiment.runs):
            image, point = moment(run, self._reels[number], clock, time) or (None, None)
            if number not in self._drawn or point is not self._drawn[number]:
                self._drawn[number] = point
                pictures = [] if image is None else [painter.picture(image), painter.errors(image)]
                caption = display.score(point.psnr, point.residual, point.seconds) if point else ""
                title, colour = painter.titles[number], painter.colours[number]
                self._cell(number + 1, title, colour, pictures, caption)
        frame = self._canvas.copy()
        now = display.duration(time) if clock == "seconds" else f"{time:.0f} {clock}"
        ImageDraw.Draw(frame).text((GAP, frame.height - _LINE), now, CANVAS.muted, self._font)
        return frame


def _encoded(film: _Film, end: float, count: int, progress: tuple[float, float]) -> bytes:
    """One palette for all frames lets each store only what has changed."""
    from PIL import Image, ImageColor

    early, last = film.frame(end / 50), film.frame(end)
    palette = Image.fromarray(np.hstack([early, last])[::2, ::2]).quantize(255 - len(film.colours))
    # The runs' colours cover too few pixels to win a place by themselves.
    stripes = [level for colour in film.colours for level in ImageColor.getrgb(colour)]
    palette.putpalette([*(palette.getpalette() or ()), *stripes])
    # The clock starts slowly, because most happens early.
    times = (end * np.linspace(0.05, 1, count) ** 2).tolist()
    first, *rest = (
        film.frame(time).quantize(palette=palette, dither=Image.Dither.NONE)
        for time in counted(times, *progress)
    )
    durations = [10 * round(_MILLISECONDS / count / 10)] * len(rest) + [_LAST_MILLISECONDS]
    data = io.BytesIO()
    first.save(data, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return data.getvalue()


def write_race(
    path: PathLike,
    experiment: Experiment,
    replay_buffers: Sequence[ReplayBuffer | None],
    look: Look,
    largest: int = LARGEST,
) -> None:
    """The original and all runs along one clock. To fit, it loses frames, and then size."""
    timed = (run for run in experiment.runs if not run.recipe.is_external)
    end = max(getattr(run.curves[-1], look.clock) for run in timed)
    side, count, done = _SIDE, _FRAMES, 0.0
    while True:
        film = _Film(Painter(experiment, look, side), replay_buffers, side)
        start, done = done, (2 + done) / 3  # each try takes two thirds of the progress that is left
        data = _encoded(film, end, count, (start, done))
        excess = 1.1 * len(data) / largest
        if len(data) <= largest or (side, count) == (_LEAST_SIDE, _FEWEST_FRAMES):
            break
        fewer = max(int(count / excess), _FEWEST_FRAMES)
        side = max(int(side / math.sqrt(max(excess * fewer / count, 1))), _LEAST_SIDE)
        count = fewer
    with replacing(path) as file:
        file.write(data)
