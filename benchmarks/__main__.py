import argparse
import json
import sys
from contextlib import redirect_stdout

from benchmarks import faults, imports, load, locks, pages, scale, start

PARTS = {
    "pages": pages.run,
    "faults": faults.run,
    "imports": imports.run,
    "load": load.run,
    "locks": locks.run,
    "scale": scale.run,
    "start": start.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bin/bench")
    parser.add_argument("--json", action="store_true", help="print only a list of {name, value, target, met}")
    parser.add_argument("--only", action="append", choices=PARTS, help="run this part; repeatable")
    options, results = parser.parse_args(), []
    if not options.json:
        print(f"{'':<74}{'value':>9}{'target':>9}")
    for part in options.only or PARTS:
        with redirect_stdout(sys.stderr):
            found = list(PARTS[part]())
        results += found
        if not options.json:
            print("\n".join(map(str, found)), flush=True)
    if options.json:
        print(json.dumps([result.as_json() for result in results], indent=1))


main()
