"""Run benchmarks and print their tables, which --write also puts into docs/benchmarks.md."""

import argparse
import importlib
import re
from pathlib import Path

NAMES = ("peers", "kernels", "window", "papers", "studies")
DOCUMENT = Path(__file__).resolve().parent.parent / "docs" / "benchmarks.md"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="+", choices=NAMES)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.names:
        lines = ["| What | Measured | Target | Met |", "|---|---|---|---|"]
        for row in importlib.import_module(f"benchmarks.{name}").run():
            met = "" if row.met is None else "yes" if row.met else "**no**"
            lines.append(f"| {row.what} | {row.measured} | {row.target} | {met} |")
            print(lines[-1], flush=True)
        if arguments.write:
            block = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
            table = "\n".join(lines) + "\n"
            DOCUMENT.write_text(block.sub(table, DOCUMENT.read_text("utf-8"), count=1), "utf-8")


if __name__ == "__main__":
    main()
