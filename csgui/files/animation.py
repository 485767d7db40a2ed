"""The race as an animated GIF."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from csgui.experiment import display
from csgui.experiment.acquisition import magnitude
from csgui.experiment.replay import Reel, moment
from csgui.experiment.run import Experiment
from csgui.files.atomic import PathLike, replacing
from csgui.files.figure import Look

_FRAMES, _MILLISECONDS, _LAST_MILLISECONDS = 40, 100, 2500
_SIDE, _GAP, _LINE = 256, 8, 22


def write_race(
    path: PathLike, experiment: Experiment, reels: Sequence[Reel | None], look: Look
) -> None:
    """All runs along one clock, which starts slowly because most happens early."""
    from matplotlib.font_manager import findfont
    from PIL import Image, ImageDraw, ImageFont

    taken, runs = experiment.acquisition, experiment.runs
    height, width = (max(1, round(n * _SIDE / max(taken.mask.shape))) for n in taken.mask.shape)
    grey, (reference, scale) = display.Scale.of(taken.window), look.errors_against(experiment)
    font, colours = ImageFont.truetype(findfont("DejaVu Sans"), 14), look.run_colours(experiment)
    size = len(runs) * (_SIDE + _GAP) + _GAP, 2 * height + 3 * _LINE + 2 * _GAP
    end = max(getattr(run.curves[-1], look.clock) for run in runs)

    def frame(time: float) -> Any:
        canvas = Image.new("RGB", size, "white")
        draw = ImageDraw.Draw(canvas)
        now = display.duration(time) if look.clock == "seconds" else f"{time:.0f} {look.clock}"
        draw.text((_GAP, size[1] - _LINE), now, "black", font)
        for column, (run, reel, title) in enumerate(
            zip(runs, reels, experiment.titles, strict=True)
        ):
            left = _GAP + column * (_SIDE + _GAP)
            draw.rectangle((left - _GAP, 0, size[0], _LINE), "white")  # cut a long title short
            draw.text((left, 4), title, colours[column], font)
            if seen := moment(run, reel, look.clock, time):
                image, point = seen
                errors = scale.colours(display.error_map(image, reference, look.errors))
                for top, shown in (
                    (_LINE, grey.colours(magnitude(image))),
                    (2 * _LINE + height, errors),
                ):
                    canvas.paste(
                        Image.fromarray(shown).resize((width, height), Image.Resampling.BOX),
                        (left, top),
                    )
                caption = display.score(point.psnr, point.residual, point.seconds)
                draw.text((left, _LINE + height + 2), caption, "black", font)
        return canvas

    first, *rest = (frame(end * share**2) for share in np.linspace(0.05, 1, _FRAMES))
    durations = [_MILLISECONDS] * len(rest) + [_LAST_MILLISECONDS]
    with replacing(path) as file:
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
