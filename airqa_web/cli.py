"""The `airqa` command. Django is loaded only for the commands that need it."""

import io
import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from apps.metrology.errors import InputError

# Commands that need no settings or database. Each module has HELP, `add_arguments(parser)` and `run(**options)`.
STANDALONE = {
    "calc": "airqa_web.calc",
    "inspect": "airqa_web.inspect_file",
}


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError("", f"{message}. See `{self.prog} --help`.")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # JSON is UTF-8, and units hold µ, in an ASCII locale too
    with one_line_errors():
        name, *arguments = sys.argv[1:] or ["help"]
        if name in ("help", "--help", "-h") and arguments:
            name, arguments = arguments[0], ["--help"]
        if name in STANDALONE:
            module = import_module(STANDALONE[name])
            parser = Parser(prog=f"airqa {name}", description=module.HELP)
            module.add_arguments(parser)
            module.run(**vars(parser.parse_args(arguments)))
        else:
            from airqa_web import commands

            commands.run(name, arguments, STANDALONE)
        sys.stdout.flush()


@contextmanager
def one_line_errors() -> Iterator[None]:
    """What a user can put right ends in one line and exit 2. A fault of the program keeps its traceback."""
    try:
        yield
    except InputError as error:
        _refuse(str(error))
    except BrokenPipeError:
        # The reader has had enough; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except KeyboardInterrupt:
        sys.exit(130)


def _refuse(message: str) -> NoReturn:
    print("airqa:", *message.split(), file=sys.stderr)
    sys.exit(2)
