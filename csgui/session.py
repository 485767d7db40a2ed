"""`Comparison`: finished runs, for a script or a notebook."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast, overload

from csgui.data.acquisition import Acquisition, Source
from csgui.data.run import Experiment, Run
from csgui.errors import InputError
from csgui.io.atomic import PathLike, write_text
from csgui.io.protection import guarding, note_input, plan_outputs
from csgui.io.saved import archive
from csgui.recon.job import complete
from csgui.report import display, tables
from csgui.report.charting import render, save_figure
from csgui.report.curves import CLOCKS, SHOWN, measures
from csgui.report.figure import Layout, Look, checked_inset, comparison_figure
from csgui.report.html import fragment
from csgui.settings.recipe import Recipe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Sequence[Run]):
    """Runs on the same measurements: the direct inverse, the solvers, and results from elsewhere.

    A run is found by its number or by its title. In Jupyter, it shows a wipe and a table.

    Attributes
    ----------
    titles : list of str
        The runs' names in tables and figures.

    Examples
    --------
    >>> import csgui
    >>> runs = csgui.compare("sample:phantom", ["fal", "admm:tv"], size=32)
    >>> runs.titles
    ['Zero-filled', 'FAL', 'ADMM · tv']
    >>> runs["FAL"] is runs[1]
    True
    """

    def __init__(self, experiment: Experiment, inputs: Sequence[PathLike] = ()) -> None:
        self._experiment, self._inputs = experiment, inputs
        recipes = [run.recipe for run in experiment.runs]
        self.titles = display.run_titles(recipes, experiment.acquisition)

    def __len__(self) -> int:
        return len(self.titles)

    @overload
    def __getitem__(self, key: int | str) -> Run: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Run]: ...
    def __getitem__(self, key: int | str | slice) -> Run | Sequence[Run]:
        if isinstance(key, str) and key not in self.titles:
            raise KeyError(f"no run has the title {key!r}; there are {self.titles}")
        return self._experiment.runs[self.titles.index(key) if isinstance(key, str) else key]

    def __repr__(self) -> str:
        if not self:
            return "An experiment in which nothing has run yet."
        said = dict.fromkeys(text for run in self for text in (run.message, *run.warnings) if text)
        return "\n".join([self._experiment.acquisition.summary, tables.as_text(self), *said])

    def _repr_html_(self) -> str | None:
        return fragment(self._experiment) if self else None

    def figure(
        self,
        path: PathLike | None = None,
        inset: Sequence[int] | None = None,
        *,
        curve: str = "relative_error",
        clock: str = "seconds",
        millimetres: float | None = None,
        overwrite: bool = False,
    ) -> "Figure":
        """The window's figure, as a Matplotlib figure and, with a `path`, as .png, .pdf or .svg.

        `inset` is the left, top, width and height of the part to magnify. `curve` is a field of
        the curves' points or a name in `Run.shown`, and `clock` is seconds, products or iterations.
        """
        known = {name.removeprefix(SHOWN): name for name in reversed(measures(self))}
        for name, value, choices in (("curve", curve, known), ("clock", clock, CLOCKS)):
            if value not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        region = checked_inset(inset, self._experiment.acquisition)
        layout = Layout(millimetres=millimetres, inset=region)
        figure = comparison_figure(self._experiment, Look(curve=known[curve], clock=clock), layout)
        # Without pyplot, a notebook would not know how to show it.
        vars(figure)["_repr_png_"] = partial(render, figure, ".png", 110)
        if path is not None:
            with self._writing(path, overwrite):
                for text in save_figure(path, figure):
                    warnings.warn(text, stacklevel=2)
        return figure

    def to_latex(self, path: PathLike | None = None, *, overwrite: bool = False) -> str:
        """The table, for the package booktabs. With a `path`, it is also written there."""
        text = tables.as_latex(self)
        if path is not None:
            with self._writing(path, overwrite):
                write_text(path, text)
        return text

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """As an experiment, for the window, the command and `open_experiment`."""
        if Path(path).suffix.lower() != archive.SUFFIX:
            raise InputError(f"cannot write {path}: an experiment's name ends in {archive.SUFFIX}")
        with self._writing(path, overwrite):
            archive.save(path, self._experiment)

    @contextmanager
    def _writing(self, path: PathLike, overwrite: bool) -> Iterator[None]:
        with guarding(overwrite):
            for each in self._inputs:
                note_input(each)
            plan_outputs(path)
            yield


def beside_direct_inverse(run: Run) -> Comparison:
    acquisition = cast(Acquisition, run.subject)
    is_alone = run.recipe.is_baseline or acquisition.instrument.missing
    runs = (run,) if is_alone else (complete(acquisition, Recipe.baseline()), run)
    return Comparison(Experiment(cast(Source, None), acquisition, runs))  # it is never saved


def open_experiment(path: PathLike) -> Comparison:
    """The runs in a .csgui file, as they were saved. No plugin is needed, and nothing runs.

    Parameters
    ----------
    path : path
        An experiment from the window, the command or `Comparison.save`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import csgui
    >>> csgui.open_experiment("out/experiment.csgui").figure("figure.pdf")  # doctest: +SKIP
    """
    return Comparison(archive.load(path))
