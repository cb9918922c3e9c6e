"""The Python calls that a release offers."""

import inspect
from importlib import import_module

from tests.support.installation import ROOT


def callables():
    """The public functions, classes and methods of the formulae and the services, each with its parameters."""
    for path in ROOT.glob("apps/**/*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if {"metrology", "services"} & {*parts}:
            module = import_module(".".join(parts).removesuffix(".__init__"))
            yield from defined_in(module, module.__name__, module.__name__)


def defined_in(owner, prefix, module):
    for name, one in vars(owner).items():
        one = getattr(one, "__func__", one)
        if name.startswith("_") or not callable(one) or getattr(one, "__module__", None) != module:
            continue
        if inspect.isclass(one):
            yield from defined_in(one, f"{prefix}.{name}", module)
        # What a class takes by a base of Python's own differs between Python's versions.
        inherited = inspect.isclass(one) and not {"__init__", "_fields"} & {*vars(one)}
        yield f"{prefix}.{name}", [] if inherited else inspect.signature(one).parameters.values()


def calls():
    """A line for each callable: `name a b c= *d e:`, where `=` marks a default and `:` a keyword-only parameter."""
    for name, parameters in callables():
        yield " ".join([name, *map(word, parameters)])


def word(one):
    stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
    return stars + one.name + ":" * (one.kind is one.KEYWORD_ONLY) + "=" * (one.default is not one.empty)


def still_takes(before, now):
    """Whether every call that fitted the parameters `before` fits those of `now`."""
    placed = [one.rstrip("=") for one in before if ":" not in one and not one.startswith("**")]
    kept = all({one, one + "=", one.replace(":", ""), one.replace(":", "") + "="} & {*now} for one in before)
    required = {one.rstrip(":") for one in now if not one.endswith("=") and not one.startswith("*")}
    in_place = [one.rstrip("=") for one in now[: len(placed)]] == placed
    return kept and in_place and required <= {one.rstrip(":") for one in before}
