"""The comparison as one self-contained HTML page."""

import base64
import io
from html import escape

from csgui.arrays import Array
from csgui.data.run import Experiment, Run
from csgui.io.atomic import PathLike, write_text
from csgui.progress import counted
from csgui.report import display, tables, verdicts
from csgui.report.charting import render
from csgui.report.figure import Layout, comparison_figure
from csgui.report.look import Look, Painter
from csgui.style import CANVAS, LIGHT

_WIPE_SIDE = 1024
_STYLE = f"""
body {{ font: 15px/1.5 system-ui, sans-serif; color: {LIGHT.text}; max-width: 72rem;
       margin: 2rem auto; padding: 0 1rem; }}
img {{ max-width: 100%; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1.5rem 0; }}
th, td {{ padding: .3rem .8rem; text-align: right; border-bottom: 1px solid {LIGHT.line}; }}
th:first-child, td:first-child {{ text-align: left; }}
dt {{ font-weight: 600; margin-top: .6rem; }}
.warning {{ color: {LIGHT.warning}; }}
"""
_WIPE_STYLE = f"""
.csgui-canvas {{ background: {CANVAS.window}; border-radius: 8px; padding: 12px; }}
.csgui-wipe {{ position: relative; margin: auto; --edge: 50%; }}
.csgui-wipe.csgui-wipe img {{ display: none; width: 100%; max-width: none; margin: 0; }}
.csgui-wipe.csgui-wipe img.right {{ display: block; }}
.csgui-wipe.csgui-wipe img.left:not(.right) {{ display: block; position: absolute; top: 0;
  clip-path: inset(0 calc(100% - var(--edge)) 0 0); }}
.csgui-wipe::after {{ content: ""; position: absolute; inset: 0 auto 0 var(--edge); width: 2px;
  margin-left: -1px; background: white; pointer-events: none; }}
.csgui-wipe input {{ position: absolute; inset: 0; width: 100%; height: 100%; margin: 0;
  opacity: 0; cursor: col-resize; }}
.csgui-wipe select {{ position: absolute; top: 8px; z-index: 1; max-width: 45%; padding: 4px;
  border: 0; border-radius: 5px; background: {CANVAS.card}; color: {CANVAS.text}; }}
"""
# It belongs to its own element, because a notebook holds many.
_ON_INPUT = """
this.style.setProperty('--edge', this.querySelector('input').value + '%');
for (const side of this.querySelectorAll('select'))
  this.querySelectorAll('img').forEach(
    (image, number) => image.classList.toggle(side.name, number == side.selectedIndex));
"""


def embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _png(colours: Array) -> bytes:
    from PIL import Image

    Image.fromarray(colours).save(data := io.BytesIO(), "PNG", compress_level=3)
    return data.getvalue()


def _wipe(painter: Painter, height: str = "75vh") -> str:
    """Any two of the pictures, with an edge between them to drag."""
    experiment = painter.experiment
    named = list(zip(painter.titles, (run.image for run in experiment.runs), strict=True))
    best = max(range(len(named)), key=lambda n: (experiment.runs[n].psnr or 0, n))
    if experiment.acquisition.original is not None:
        named.append(("Original", experiment.acquisition.original))
    sides = {"left": 0, "right": best or len(named) - 1}
    parts = []
    for number, (title, image) in enumerate(counted(named, 0.5, 0.8)):
        shown = " ".join(side for side, chosen in sides.items() if chosen == number)
        source = embedded(_png(painter.picture(image)))
        parts.append(f'<img class="{shown}" alt="{escape(title)}" src="{source}">')
    parts.append('<input type="range" step="0.1" aria-label="The edge between the pictures">')
    for side, chosen in sides.items():
        options = "".join(
            f"<option{' selected' * (number == chosen)}>{escape(title)}</option>"
            for number, (title, _) in enumerate(named)
        )
        parts.append(
            f'<select name="{side}" aria-label="{side}" style="{side}:8px">{options}</select>'
        )
    widest = f"max-width:calc({height} / {painter.aspect:.3f})"
    wipe = f'<div class="csgui-wipe" style="{widest}" oninput="{escape(_ON_INPUT)}">'
    return (
        f'<style>{_WIPE_STYLE}</style><div class="csgui-canvas">{wipe}{"".join(parts)}</div></div>'
    )


def _table(painter: Painter) -> str:
    head, rows = tables.cells(painter.experiment.runs)
    lines = ["".join(f"<th>{each}</th>" for each in head)]
    for (title, *cells), colour in zip(rows, painter.colours, strict=True):
        swatch = f'<span style="color:{colour}">■</span>'
        first = f'<td style="text-align:left">{swatch} {escape(title)}</td>'
        lines.append(first + "".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return "<table>{}</table>".format("\n".join(f"<tr>{line}</tr>" for line in lines))


def fragment(experiment: Experiment) -> str:
    """For a notebook: the verdict, the wipe and the table."""
    painter = Painter(experiment, Look(), _WIPE_SIDE // 2)
    said = dict.fromkeys(text for run in experiment.runs for text in (run.message, run.note))
    parts = (
        f"<p>{escape(experiment.acquisition.summary)}</p>",
        _remarks(painter),
        _wipe(painter, "420px"),
        _table(painter),
        *(f"<p>{escape(text)}</p>" for text in said if text),
        *(f"<pre>{escape(run.traceback)}</pre>" for run in experiment.runs if run.traceback),
    )
    # The classes keep a notebook from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _remarks(painter: Painter) -> str:
    """What the race showed, what was assumed, and every reason for distrust."""
    runs, acquisition = painter.experiment.runs, painter.experiment.acquisition
    lines = [f"<p><b>{escape(verdicts.of_race(runs, painter.titles).text)}</b></p>"]
    warnings = dict.fromkeys(text for run in runs for text in run.warnings)
    lines += (f'<p class="warning">{escape(text)}</p>' for text in warnings)
    if assumed := acquisition.assumptions:
        lines.append(f"<p>Assumed: {escape('; '.join(assumed))}.</p>")
    return "\n".join(lines)


def _about(run: Run) -> list[str]:
    recipe = run.recipe
    if recipe.is_external:
        return ["A result from elsewhere. csgui has only scored it.", run.message]
    settings = {name: value for name, value in recipe.values.items() if name != "solver"}
    return [
        *((recipe.method.summary, recipe.method.reference) if recipe.is_loaded else ()),
        ", ".join(f"{key} = {value}" for key, value in (*settings.items(), *recipe.options)),
        ", ".join(display.remarks(run)),
        run.message,
        run.note,
        *(f"{file}: SHA-256 {sha256}" for file, sha256 in run.plugins),
    ]


def write_report(
    path: PathLike, experiment: Experiment, look: Look, layout: Layout | None = None
) -> None:
    painter, methods = Painter(experiment, look, _WIPE_SIDE), []
    for run, title in zip(experiment.runs, painter.titles, strict=True):
        about = "<br>".join(escape(line) for line in _about(run) if line)
        methods.append(f"<dt>{escape(title)}</dt><dd>{about}</dd>")
    figure = embedded(render(comparison_figure(experiment, look, layout), ".png", dpi=160))
    write_text(
        path,
        f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>csgui comparison</title>
<style>{_STYLE}</style>
<h1>Reconstructions compared</h1>
<p>All runs got the same measurements: {escape(experiment.acquisition.summary)}.
Each solver was timed on its own clock, without drawing or metrics.</p>
{_remarks(painter)}
{_wipe(painter)}
{_table(painter)}
<img alt="The reconstructions, their error maps and their curves"
     src="{figure}">
<h2>Methods</h2>
<dl>{"".join(methods)}</dl>
</html>
""",
    )
