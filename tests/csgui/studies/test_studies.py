import csv
import hashlib
import itertools
import json
import shutil
import signal
import subprocess
import sys
import time
import zlib
from dataclasses import replace

import numpy as np
import psutil
import pytest
from PIL import Image
from support import PLUGIN, ROOT

from csgui import InputError, SolverError, load_plugin
from csgui.cli.main import main
from csgui.data import limits
from csgui.studies import STUDIES
from csgui.studies.charts import clickable_cells
from csgui.studies.examples import example
from csgui.studies.phase_transition import fifty_percent
from csgui.studies.runner import affordable_jobs, run_trials, study_figure, write_figure
from csgui.studies.study import StudyResults
from csgui.studies.trial_store import TrialStore, read_plan

PHASE = STUDIES["phase-transition"]
SMALL = PHASE.plan(trials=2, deltas=(0.1,), solvers=("omp",))
VERSION_1 = ROOT / "tests" / "data" / "version-1"
SCALED = """
import solvers

@solvers.method("scaled")
def scaled(problem):
    yield solvers.Step({gain} * (problem.A.H @ problem.b))
"""


def started(folder, plan=SMALL):
    trial_store = TrialStore(folder, PHASE, plan)
    trial_store.claim()
    trial_store.refresh()
    return trial_store


def outcomes(trial_store):
    return {
        number: (each["error"], each["products"]) for number, each in trial_store.outcomes.items()
    }


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    trial_store = started(tmp_path_factory.mktemp("alone"))
    assert len(list(run_trials(trial_store, jobs=1))) == 22
    return outcomes(trial_store)


def table(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_command_finds_the_theory_s_transition(tmp_path):
    plan = "--deltas", "0.2", "--trials", "3", "--jobs", "1"
    assert main(["study", "phase-transition", "-o", str(tmp_path), *plan]) == 0
    rows, (summary,) = table(tmp_path / "results.csv"), table(tmp_path / "summary.csv")
    assert (list(rows[0]), len(rows)) == (["solver", "delta", "rho", "trials", "successes"], 11)
    assert float(summary["fitted rho"]) == pytest.approx(0.243, abs=0.04)
    assert (tmp_path / "figure.png").stat().st_size > 10_000


def test_the_whole_square_is_covered_once_and_labelled():
    record = example(PHASE)
    figure, _ = study_figure(record, record.done, (8, 4))
    square = figure.axes[0]
    to_data = figure.transFigure - square.transData
    boxes = np.array(
        [to_data.transform(np.reshape(box, (2, 2))) for box, _ in clickable_cells(figure)]
    )
    points = np.random.default_rng(0).random((300, 1, 2))
    inside = ((boxes[:, 0] <= points) & (points < boxes[:, 1])).all(axis=2)
    assert (inside.sum(axis=1) == 1).all()
    for text in square.texts:
        (cell,) = np.flatnonzero(
            ((boxes[:, 0] <= text.get_position()) & (text.get_position() < boxes[:, 1])).all(axis=1)
        )
        error = clickable_cells(figure)[cell][1].run()["error"]
        assert text.get_text() == ("recovers" if error < 1e-4 else "fails")
    assert len(square.texts) == 2


def test_the_fit_finds_a_known_midpoint():
    cells = [
        {"rho": rho, "trials": 1000, "successes": 1000 / (1 + np.exp(40 * (rho - 0.33)))}
        for rho in np.linspace(0.2, 0.4, 9)
    ]
    assert fifty_percent(cells) == pytest.approx(0.33, abs=1e-4)
    assert np.isnan(fifty_percent([cell | {"successes": 0} for cell in cells]))


def test_an_interrupted_study_resumes_with_other_workers(tmp_path, alone):
    running = run_trials(started(tmp_path), jobs=1)
    assert len(list(itertools.islice(running, 8))) == 8
    running.close()
    with open(tmp_path / "trials.jsonl", "a") as file:
        file.write('{"number": 5, "err')
    assert len(list(run_trials(started(tmp_path), jobs=2))) == 14
    assert outcomes(started(tmp_path)) == alone


def test_a_plugin_reaches_the_workers_and_its_failures_count_as_failures(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    load_plugin(tmp_path / "mine.py")
    trial_store = started(tmp_path, replace(SMALL, trials=1, solvers=("mine:fail_at=2",)))
    list(run_trials(trial_store, jobs=2))
    assert [each["stop"] for each in trial_store.outcomes.values()] == ["failed"] * 11


def test_workers_that_outlive_a_study_see_an_edited_plugin_and_picture(tmp_path):
    """joblib keeps its local workers between runs, as a cluster does."""
    plugin, picture, study = tmp_path / "m.py", tmp_path / "p.png", STUDIES["sampling-ratio"]
    seen = []
    for gain, seed in ((1.0, 0), (0.5, 0), (0.5, 1), (1.0, 0)):
        plugin.write_text(SCALED.format(gain=gain))
        Image.fromarray(np.random.default_rng(seed).integers(0, 255, (16, 16), "u1")).save(picture)
        load_plugin(plugin)
        plan = study.plan(trials=1, solvers=("scaled",), picture=str(picture))
        trial_store = TrialStore(tmp_path / str(len(seen)), study, plan)
        trial_store.claim()
        list(run_trials(trial_store, jobs=2))
        seen.append([outcome["psnr"] for _, outcome in trial_store.done])
        assert seen[-1] == pytest.approx([trial.run()["psnr"] for trial in trial_store.trials])
    assert len(set(map(tuple, seen))) == 3


def test_a_plugin_that_is_edited_during_a_study_stops_it(tmp_path):
    (plugin := tmp_path / "m.py").write_text(SCALED.format(gain=1))
    load_plugin(plugin)
    trial_store = started(tmp_path, replace(SMALL, solvers=("scaled",)))
    next(running := run_trials(trial_store, jobs=1))
    plugin.write_text(SCALED.format(gain=2))
    with pytest.raises(InputError, match=r"m\.py has changed"):
        list(running)
    assert len(trial_store.outcomes) == 1


def workers_of(process):
    return [each for each in process.children() if "LokyProcess" in " ".join(each.cmdline())]


def test_a_killed_worker_is_one_line_of_error(tmp_path):
    trial_store = started(tmp_path, replace(SMALL, trials=200))
    with pytest.raises(SolverError, match="worker process was killed"):
        for count, _ in enumerate(run_trials(trial_store, jobs=2)):
            if not count:
                workers_of(psutil.Process())[0].kill()
    assert outcomes(started(tmp_path, trial_store.plan)) == outcomes(trial_store) != {}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_ends_the_workers_too(tmp_path):
    words = "phase-transition", "-o", str(tmp_path), "--solvers", "omp", "--jobs", "2"
    command = [sys.executable, "-m", "csgui", "study", *words]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as study:
        while not (tmp_path / "trials.jsonl").exists() and study.poll() is None:
            time.sleep(0.1)
        workers = workers_of(psutil.Process(study.pid))
        study.terminate()
        assert (study.communicate()[1], study.returncode) == ("", 143)
    assert len(workers) == 2 and not any(each.is_running() for each in workers)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_inside_a_solver_is_no_failure_of_the_trial(tmp_path):
    plugin, folder = tmp_path / "ending.py", tmp_path / "study"
    plugin.write_text(SCALED.format(gain="(__import__('signal').raise_signal(15) or 1)"))
    words = "-o", str(folder), "--plugin", str(plugin), "--solvers", "scaled", "--jobs", "1"
    command = [sys.executable, "-m", "csgui", "study", "phase-transition", "--trials", "1", *words]
    assert subprocess.run(command, cwd=ROOT).returncode == 143
    assert not (folder / "trials.jsonl").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_between_two_trials_ends_as_quietly(tmp_path, monkeypatch):
    def terminated(trials, *_, **__):
        yield next(trials)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("csgui.cli.study.tqdm", terminated)
    with pytest.raises(SystemExit, match="143"):
        main(["study", "phase-transition", "-o", str(tmp_path), "--solvers", "omp", "--jobs", "1"])


def test_no_more_workers_start_than_there_is_memory_for(tmp_path, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 16)
    monkeypatch.setattr(limits, "available_memory", lambda: 8e9)
    noisy = STUDIES["fal-noisy"]
    plans = noisy.plan(), noisy.plan(True, solvers=("fal",)), noisy.plan(True)
    assert [affordable_jobs(TrialStore(tmp_path, noisy, plan)) for plan in plans] == [16, 7, 2]


def test_a_version_1_folder_resumes(tmp_path):
    folder = shutil.copytree(VERSION_1 / "study", tmp_path / "study")
    before = (folder / "trials.jsonl").read_text()
    trial_store = TrialStore(folder, *read_plan(folder))
    trial_store.claim()
    trial_store.refresh()
    for trial, outcome in trial_store.done:
        assert trial.run()["error"] == pytest.approx(outcome["error"], rel=0.3, abs=1e-4)
    assert (len(trial_store.outcomes), len(list(run_trials(trial_store, jobs=1)))) == (7, 4)
    assert (folder / "trials.jsonl").read_text().startswith(before)


def fingerprint(trials):
    """Of what a trial's number in a folder stands for."""
    fields = "solver", "shared", "until_error", "picture", "size", "grey"
    lines = [
        (
            [getattr(trial, name, None) for name in fields],
            vars(trial.settings)
            if hasattr(trial, "settings")
            else [trial.sampling.ratio, trial.sampling.seed, trial.sampling.noise or 0.0],
        )
        for trial in trials
    ]
    return hashlib.sha256(json.dumps(lines).encode()).hexdigest()[:16]


def test_trials_keep_the_numbers_that_version_1_gave_them():
    for name, stored in json.loads((VERSION_1 / "study-trials.json").read_text()).items():
        study = STUDIES[name]
        plans = study.plan(trials=2), study.plan(True, trials=1)
        assert [fingerprint(study.trials(plan)) for plan in plans] == stored, name
    band = list(PHASE.trials(SMALL))
    assert list(PHASE.trials(replace(SMALL, whole=True)))[: len(band)] == band


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "later version"),
        ({"study": "absent"}, "damaged"),
        ({"trials": None}, "damaged"),
        ({"solvers": ["absent"]}, "unknown solver"),
        ({"picture": "file"}, "open the picture"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(tmp_path, change, cause):
    stored = json.loads((VERSION_1 / "study" / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps(stored | change))
    with pytest.raises(InputError, match=cause):
        read_plan(tmp_path)


@pytest.mark.parametrize("change", [{"seed": 1}, {"trials": 4}, {"solvers": ("fal",)}])
def test_other_settings_are_not_mixed_in(tmp_path, change):
    started(tmp_path)
    with pytest.raises(InputError, match=f"other settings .{next(iter(change))}"):
        started(tmp_path, replace(SMALL, **change))


def test_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path, alone):
    from distributed import LocalCluster

    trial_store = started(tmp_path)
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        victim = psutil.Process(cluster.workers[0].pid)
        for count, _ in enumerate(run_trials(trial_store, scheduler=cluster.scheduler_address)):
            if count == 3:
                victim.kill()
        assert not victim.is_running()
    assert outcomes(trial_store) == alone


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_s_example_is_what_it_gives_and_it_draws_while_it_fills_in(name):
    study = STUDIES[name]
    record = example(study)
    trial, stored = min(record.done, key=lambda pair: pair[1]["seconds"])
    assert trial.run()["error"] == pytest.approx(stored["error"], rel=0.3, abs=1e-4)
    assert study.answer(record.plan, study.findings(record.plan, record.done)).endswith(".")
    _, findings = study_figure(StudyResults(study, record.plan, [], 0), [(trial, stored)], (8, 4))
    assert findings.rows and findings.summary and "nan" not in study.answer(record.plan, findings)


def test_a_pdf_embeds_the_kind_of_font_that_it_declares(tmp_path, caplog):
    write_figure(tmp_path / "a.pdf", example(STUDIES["fal-noiseless"]))
    data = (tmp_path / "a.pdf").read_bytes()
    streams = (part.partition(b"\nstream\n")[2] for part in data.split(b"/Length1")[1:])
    kinds = {zlib.decompressobj().decompress(stream)[:4] for stream in streams}
    assert kinds == {b"\0\1\0\0"} and not caplog.text  # TrueType


def test_the_full_sizes_are_the_papers():
    def trials(name, **given):
        return list(STUDIES[name].trials(STUDIES[name].plan(True, **given)))

    assert len(trials("exact-dual", trials=1)) * STUDIES["exact-dual"].full.trials == 480_000
    assert len(trials("fpc-as-profiles")) == len(trials("fpc-as-noisy")) == 4 * 330
    noisy = trials("fal-noisy", solvers=("fal",))
    assert (len(noisy), {(t.settings.n, t.settings.m) for t in noisy}) == (30, {(128**2, 4096)})


def test_at_the_papers_stop_fal_needs_about_the_papers_products():
    study = STUDIES["fal-noisy"]
    plan = study.plan(trials=1, solvers=("fal",))
    done = [(trial, trial.run()) for trial in study.trials(plan)]
    for row in study.findings(plan, done).rows:
        assert row["products at the paper's stop"] == pytest.approx(row["paper products"], rel=0.3)
        assert row["products at the paper's stop"] < row["products"]
    stored = [(trial, {"error": 0.1, "products": 9}) for trial, _ in done]  # as version 1 did
    assert {row["error at the paper's stop"] for row in study.findings(plan, stored).rows} == {None}


def test_the_noisy_profiles_add_noise_that_the_solvers_are_not_told_of():
    trial = STUDIES["fpc-as-noisy"].largest(False)
    problem = trial.problem()
    assert np.std(problem.b - problem.operator @ problem.original) == pytest.approx(1e-3, rel=0.1)
    assert problem.deviation == 0


def test_a_profile_counts_a_failure_as_never_solved():
    study = STUDIES["fpc-as-profiles"]
    plan = study.plan(solvers=("fal", "spgl1"))
    costs = (100, 0), (300, 0), (50, 1), (400, 0)  # two problems; FAL fails the second, cheaply
    done = [
        (trial, {"products": products, "seconds": 1, "error": error})
        for trial, (products, error) in zip(study.trials(plan), costs, strict=False)
    ]
    fal, spgl1 = study_figure(StudyResults(study, plan, done, 4), done, (8, 4))[0].axes[1].lines
    assert set(fal.get_ydata()) == {0.5}
    assert list(spgl1.get_ydata()) == [0.5 if x < 3 else 1 for x in spgl1.get_xdata()]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("phase-transition --trials 0", "trials must be"),
        ("phase-transition --deltas 2", "each delta"),
        ("phase-transition --deltas x", "numbers"),
        ("phase-transition --solvers nope", "unknown solver"),
        ("phase-transition --jobs 0", "jobs"),
        ("one-l1-table --solvers lp", "at most"),
        ("fal-scaling --whole-square", "no square"),
        ("fal-scaling --solvers fista", "takes no solvers"),
        ("sampling-ratio --picture absent.png", "no such file"),
        ("one-l1-mondrian --picture absent.png", "no such file"),
    ],
)
def test_wrong_settings_are_refused_before_anything_is_written(tmp_path, capsys, arguments, cause):
    assert main(["study", *arguments.split(), "-o", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
