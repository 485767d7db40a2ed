"""The comparison as one self-contained HTML page."""

import base64
from html import escape

from csgui.experiment import display
from csgui.experiment.run import Experiment
from csgui.files.atomic import PathLike, write_text
from csgui.files.figure import Look, comparison_figure, render
from solvers import METHODS

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; }
img { max-width: 100%; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1.5rem 0; }
th, td { padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #d6dae0; }
th:first-child, td:first-child { text-align: left; }
dt { font-weight: 600; margin-top: .6rem; }
"""


def write_report(path: PathLike, experiment: Experiment, look: Look) -> None:
    names = display.columns(experiment.acquisition.original is not None)
    head = "".join(f"<th>{display.COLUMNS[name]}</th>" for name in names)
    rows, methods = [], []
    for run, title, colour in zip(
        experiment.runs, experiment.titles, look.run_colours(experiment), strict=True
    ):
        cells = "".join(
            f"<td>{escape(display.cell(name, getattr(run, name)))}</td>" for name in names
        )
        rows.append(
            f'<tr><td><span style="color:{colour}">■</span> {escape(title)}</td>{cells}</tr>'
        )
        recipe, method = run.recipe, METHODS.get(run.recipe.solver)
        settings = {"prior": recipe.prior, "levels": recipe.levels, "strength": recipe.strength}
        used = ", ".join(f"{key} = {value}" for key, value in (*settings.items(), *recipe.options))
        lines = [*((method.summary, method.reference) if method else ()), used, run.message]
        about = "<br>".join(escape(line) for line in lines if line)
        methods.append(f"<dt>{escape(title)}</dt><dd>{about}</dd>")
    figure = base64.b64encode(render(comparison_figure(experiment, look), ".png", dpi=160)).decode()
    write_text(
        path,
        f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>csgui comparison</title>
<style>{_STYLE}</style>
<h1>Reconstructions compared</h1>
<p>All runs got the same measurements: {escape(display.summary(experiment.acquisition))}.
They were timed one after another, with drawing and metrics off the clock.</p>
<table><tr><th>Run</th>{head}</tr>
{"".join(rows)}
</table>
<img alt="The reconstructions, their error maps and their curves"
     src="data:image/png;base64,{figure}">
<h2>Methods</h2>
<dl>{"".join(methods)}</dl>
</html>
""",
    )
