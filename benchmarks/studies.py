"""The studies that have targets, each run through its command."""

import csv
import subprocess
import sys
import tempfile

from benchmarks.common import Row, seconds


def study(arguments):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "csgui", "study", *arguments.split(), "-o", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with open(f"{folder}/summary.csv", encoding="utf-8") as file:
            return list(csv.DictReader(file))


def run():
    for row in study("one-l1-table --full"):
        products, error, published = (
            float(row[name]) for name in ("products", "error", "paper error")
        )
        yield Row(
            f"ONE-L1, Table I, `{row['solver']}`, {row['case']}: mean products and error",
            f"{products:.0f}, {error:.1e}",
            f"paper: {row['paper products']} (most {row['paper maximum']}), {published:.1e}",
            products <= int(row["paper maximum"]) and error < 1.5 * published,
        )
    for row in study("phase-transition --full --deltas 0.2,0.5"):
        fitted, theory = float(row["fitted rho"]), float(row["theory"])
        what = f"rONE-L1's transition at δ = {row['delta']}, 20 trials per cell"
        yield Row(
            what, f"{fitted:.3f}", f"theory: {theory:.3f} ± 0.02", abs(fitted - theory) <= 0.02
        )
    for row in study("exact-dual --trials 20"):
        ours, published = float(row["≥90%"]), float(row["paper ≥90%"])
        what = f"Exact dual descent, Table 1, 90% row, 20 trials per cell: `{row['solver']}`"
        yield Row(
            what, f"{ours:.2f}", f"paper: {published:.2f} ± 0.05", abs(ours - published) <= 0.05
        )
    one, two = (
        seconds(lambda n=n: study(f"phase-transition --trials 25 --jobs {n}")) for n in (1, 2)
    )
    measured = f"{one / two:.2f}× ({two:.0f} s against {one:.0f} s)"
    yield Row("Two workers against one, start-up included", measured, "1.7×", one / two >= 1.7)
