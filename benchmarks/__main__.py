"""Run benchmarks and print their tables, which --write also puts into the manual."""

import argparse
import importlib
import re
from pathlib import Path

HERE = Path(__file__).resolve().parent
NAMES = sorted(
    path.stem for path in HERE.glob("[a-z]*.py") if "\ndef run(" in path.read_text("utf-8")
)


def write(name, rows):
    """Fill the block between `<!-- name -->` and `<!-- end -->`, on whichever page has it."""
    count = 2 + any(row.published for row in rows)
    cells = [
        ("What", "Measured", "Published"),
        *((r.what, r.measured, r.published) for r in rows),
    ]
    lines = [f"| {' | '.join(each[:count])} |" for each in cells]
    lines.insert(1, "|---" * count + "|")
    block = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    for page in (HERE.parent / "docs").glob("*.md"):
        if block.search(text := page.read_text("utf-8")):
            page.write_text(block.sub(lambda _: "\n".join(lines) + "\n", text, count=1), "utf-8")
            return
    raise SystemExit(f"no page in docs has a block for {name}")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="+", choices=NAMES)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.names:
        rows = []
        for row in importlib.import_module(f"benchmarks.{name}").run():
            rows.append(row)
            outcome = "met" if row.met else "MISSED"
            target = "" if row.met is None else f"  [target {row.target}: {outcome}]"
            print(f"{row.what}: {row.measured}{target}", flush=True)
        if arguments.write:
            write(name, rows)


if __name__ == "__main__":
    main()
