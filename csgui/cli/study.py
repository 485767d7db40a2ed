"""Run one of the papers' experiments, and write results.csv, summary.csv and figure.png.

Finished trials are kept in the folder. The same command resumes an interrupted study."""

import argparse
from contextlib import closing

from tqdm import tqdm

from csgui.cli import options
from csgui.io.folders import claim_folder
from csgui.io.plugins import load_plugins
from csgui.recon.workers import check_jobs, unwinding_on_sigterm
from csgui.studies import STUDIES
from csgui.studies.runner import FINDINGS, run_trials, write_findings
from csgui.studies.study import shown, split_list
from csgui.studies.trial_store import STORED, TrialStore


def declare(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "studies:\n" + "\n".join(f"  {s.name:18} {s.title}" for s in STUDIES.values())
    add = parser.add_argument
    add("name", choices=STUDIES, metavar="NAME", help="one of the studies below")
    add("-o", "--output", required=True, metavar="DIR", help="the folder to write, or to resume")
    add("--full", action="store_true", help="the paper's size, not the quick one")
    add("--trials", type=int, metavar="N", help="random problems per setting")
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--solvers", nargs="+", metavar="A,B,C", help="each as NAME[:PRIOR][:KEY=VALUE]...")
    add("--deltas", nargs="+", metavar="D1,D2", help="the values of m/n, for phase-transition")
    add("--whole-square", action="store_true", help="phase-transition: also far from the curve")
    add("--picture", metavar="FILE", help="for sampling-ratio and one-l1-mondrian")
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="local workers (default: one for each core, if memory allows)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    options.add_plugin(parser)
    options.add_overwrite(parser)


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    check_jobs(arguments.jobs)
    study = STUDIES[arguments.name]
    plan = study.plan(
        arguments.full,
        trials=arguments.trials,
        seed=arguments.seed,
        solvers=arguments.solvers and split_list(",".join(arguments.solvers), str),
        deltas=arguments.deltas and split_list(",".join(arguments.deltas), float),
        picture=arguments.picture,
        whole=arguments.whole_square,
    )
    trial_store = TrialStore(arguments.output, study, plan)
    options.say(claim_folder(arguments.output, (*FINDINGS, *STORED)))
    trial_store.claim()
    trial_store.refresh()
    total, done = len(trial_store.trials), len(trial_store.outcomes)
    running = run_trials(trial_store, arguments.jobs, arguments.scheduler)
    with unwinding_on_sigterm(), closing(running):
        for _ in tqdm(
            running, study.name, total, initial=done, unit="trial", smoothing=0, disable=None
        ):
            pass
    summary = write_findings(trial_store.folder, trial_store, trial_store.done).summary
    options.print_table(
        list(summary[0]), [[shown(value) for value in row.values()] for row in summary]
    )
    return 0
