"""`airqa calc`."""

import json
import sys
from argparse import ArgumentParser
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from apps.metrology import inputs
from apps.metrology.calculators import CALCULATORS, calculate
from apps.metrology.errors import InputError
from apps.metrology.handed_in import HandedIn, add_warnings
from apps.metrology.text import quoted

HELP = "Runs a calculator on a JSON object, or a list of them, and prints the result. It stores nothing."
MAX_BYTES = 32 * 2**20


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=list(CALCULATORS))
    parser.add_argument("file", help="JSON in UTF-8 or UTF-16; - is standard input")


def run(name: str, file: str) -> None:
    given, handed_in = _read(file), HandedIn()
    with inputs.watching(handed_in.note):
        answer = calculate(name, given)
    add_warnings(answer, handed_in.questions(given) if handed_in else ())
    text = json.dumps(answer, indent=2, ensure_ascii=False)
    sys.stdout.buffer.write(f"{text}\n".encode(errors="backslashreplace"))


def _read(file: str) -> Any:
    label = "standard input" if file == "-" else file
    with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(label, f"Larger than {MAX_BYTES // 2**20} MB.")
    if not content.strip():
        raise InputError(label, "It is empty.")
    try:
        # NaN gets through, so that the field which holds it can be named.
        return json.loads(content, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError(label, "Not text in UTF-8 or UTF-16. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        raise InputError(label, f"Not JSON at line {error.lineno}, column {error.colno}: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise InputError(label, "It is nested too deeply, or holds a number that is too long.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        [(key, _count)] = Counter(key for key, _value in pairs).most_common(1)
        raise InputError("", f"The key {quoted(key)} is given twice in one object.")
    return values
