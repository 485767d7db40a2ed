import csv
import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import PLUGIN

from csgui import InputError
from csgui.cli.main import main
from csgui.studies import STUDIES
from csgui.studies.ledger import Ledger
from csgui.studies.phase_transition import fifty_percent
from csgui.studies.runner import run_trials, study_figure, write_findings

PHASE = STUDIES["phase-transition"]
SMALL = PHASE.plan(trials=3, deltas=(0.5,), solvers=("fal", "omp"))


def started(folder, plan=SMALL):
    ledger = Ledger(folder, PHASE, plan)
    ledger.claim()
    ledger.refresh()
    return ledger


def outcomes(ledger):
    return {number: (each["error"], each["products"]) for number, each in ledger.outcomes.items()}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    ledger = started(tmp_path_factory.mktemp("alone"))
    assert len(list(run_trials(ledger, jobs=1))) == 66
    return outcomes(ledger)


def test_rone_l1_s_transition_is_the_theory_s(tmp_path):
    assert (
        main(
            [
                "study",
                "phase-transition",
                "-o",
                str(tmp_path),
                "--deltas",
                "0.2,0.5",
                "--trials",
                "12",
            ]
        )
        == 0
    )
    with open(tmp_path / "results.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["solver", "delta", "rho", "trials", "successes"]
    for delta, theory in (("0.2", 0.243), ("0.5", 0.386)):
        cells = [
            {name: float(row[name]) for name in list(row)[1:]}
            for row in rows
            if row["delta"] == delta
        ]
        assert fifty_percent(cells) == pytest.approx(theory, abs=0.02)
    assert (tmp_path / "figure.png").stat().st_size > 10_000


def test_the_fit_finds_a_known_midpoint():
    cells = [
        {"rho": rho, "trials": 1000, "successes": 1000 / (1 + np.exp(40 * (rho - 0.33)))}
        for rho in np.linspace(0.2, 0.4, 9)
    ]
    assert fifty_percent(cells) == pytest.approx(0.33, abs=1e-4)
    assert np.isnan(fifty_percent([cell | {"successes": 0} for cell in cells]))


def test_an_interrupted_study_resumes_with_other_workers(tmp_path, alone):
    running = run_trials(started(tmp_path), jobs=1)
    assert len(list(itertools.islice(running, 20))) == 20
    running.close()
    with open(tmp_path / "trials.jsonl", "a") as file:
        file.write('{"number": 5, "err')
    assert len(list(run_trials(started(tmp_path), jobs=2))) == 46
    assert outcomes(started(tmp_path)) == alone


@pytest.mark.parametrize("change", [{"seed": 1}, {"trials": 4}, {"solvers": ("fal",)}])
def test_other_settings_are_not_mixed_in(tmp_path, change):
    started(tmp_path)
    with pytest.raises(InputError, match=f"other settings .{next(iter(change))}"):
        started(tmp_path, replace(SMALL, **change))


def test_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path, alone):
    import psutil
    from distributed import LocalCluster

    ledger = started(tmp_path)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        victim = psutil.Process(cluster.workers[0].pid)
        for count, _ in enumerate(run_trials(ledger, scheduler=cluster.scheduler_address)):
            if count == 10:
                victim.kill()
        assert not victim.is_running()
    assert outcomes(ledger) == alone


def test_a_plugin_reaches_the_workers_and_its_failures_count_as_failures(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    arguments = [
        "--plugin",
        str(tmp_path / "mine.py"),
        "--solvers",
        "mine:fail_at=2",
        "--deltas",
        "0.5",
    ]
    assert (
        main(
            [
                "study",
                "phase-transition",
                "-o",
                str(tmp_path),
                "--trials",
                "1",
                "--jobs",
                "2",
                *arguments,
            ]
        )
        == 0
    )
    assert (tmp_path / "trials.jsonl").read_text().count('"failed"') == 11


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_draws_itself_while_it_fills_in(tmp_path, name):
    ledger = Ledger(tmp_path, STUDIES[name], STUDIES[name].plan(trials=1))
    assert study_figure(ledger, [], (8, 4))[1].rows == []
    for number in (0, 1):
        ledger.add(number, ledger.trials[number].run())
    findings = write_findings(tmp_path, ledger, ledger.done)
    assert findings.rows and findings.summary
    assert (tmp_path / "results.csv").read_text("utf-8").count("\n") == len(findings.rows) + 1


def test_the_full_sizes_are_the_papers():
    def count(name, **given):
        return sum(1 for _ in STUDIES[name].trials(STUDIES[name].plan(True, **given)))

    assert count("exact-dual", trials=1) * STUDIES["exact-dual"].full.trials == 480_000
    assert count("fpc-as-profiles") == 4 * 330


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("phase-transition --trials 0", "trials must be"),
        ("phase-transition --deltas 2", "each delta"),
        ("phase-transition --deltas x", "numbers"),
        ("phase-transition --solvers nope", "unknown solver"),
        ("phase-transition --jobs 0", "jobs"),
        ("one-l1-table --solvers lp", "at most"),
        ("fal-scaling --solvers fista", "takes no solvers"),
        ("sampling-ratio --picture absent.png", "no such file"),
        ("one-l1-mondrian --picture absent.png", "no such file"),
    ],
)
def test_wrong_settings_are_refused_before_anything_is_written(tmp_path, capsys, arguments, cause):
    assert main(["study", *arguments.split(), "-o", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
