"""What a form would have asked about a JSON body, for callers that cannot ask: REST and `airqa calc`.

Only the code that reads a body knows the fields that describe it. So `HandedIn` watches what `inputs.read` reads, and
keeps what it finds again in the body. Stored data that is read in the meantime brings up nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from apps.metrology import ambiguity, plausible
from apps.metrology.inputs import Field
from apps.metrology.plausible import Given, Translate
from apps.metrology.text import gettext_noop as _
from apps.metrology.text import quoted

_READ_AS = _("%(label)s: %(text)s was read as %(first)s. If you meant %(second)s, correct it. Send JSON numbers.")
_PARTED = _("%(label)s: %(text)s was read as %(first)s. If you meant otherwise, correct it. Send JSON numbers.")


class HandedIn:
    """Give `note` to `inputs.watching`, then ask for the `questions` about the body."""

    def __init__(self, translate: Translate = str) -> None:
        self._translate = translate
        self._noted: dict[tuple[str, str], Given] = {}

    def __bool__(self) -> bool:
        return bool(self._noted)

    def note(self, fields: Sequence[Field], raw: object) -> None:
        for given in plausible.numbers_in(fields, raw, self._translate):
            if _text_of(given) or plausible.doubt(given):
                self._noted.setdefault((given.path, _spelled(given.raw)), given)

    def questions(self, body: object) -> list[tuple[str, str]]:
        """Return each question with the path of its field in `body`."""
        found = list({given.path: given for given in self._found_in(body)}.values())
        doubts = [(given.path, doubt) for given in found if (doubt := plausible.doubt(given, self._translate))]
        return [*misreadings(found, self._translate), *doubts]

    def _found_in(self, body: object) -> Iterator[Given]:
        names = {_last_name(given.path) for given in self._noted.values()}
        places = defaultdict(list)
        for path, raw in _leaves(body, ""):
            if (name := _last_name(path)) in names:
                places[name, _spelled(raw)].append(path)
        # A part may have been read alone as well as with the whole. The longest path comes last, and names it best.
        for given in sorted(self._noted.values(), key=lambda given: len(given.path)):
            for path in places[_last_name(given.path), _spelled(given.raw)]:
                if f".{path}".endswith(f".{given.path}"):
                    yield given._replace(path=path)


def misreadings(found: Sequence[Given], translate: Translate = str) -> list[tuple[str, str]]:
    """Say how unclear text was read: once for each field, with its path."""
    typed = {given.path: given._replace(raw=text) for given in found if (text := _text_of(given))}
    warnings: dict[str, str] = {}
    for piece in ambiguity.find(list(typed.values())):
        first, second = piece.meanings
        names = {"label": typed[piece.path].label, "text": quoted(piece.text), "first": first, "second": second}
        warnings.setdefault(piece.path, translate(_READ_AS if second else _PARTED) % names)
    return list(warnings.items())


def add_warnings(answer: object, questions: Iterable[tuple[str, str]]) -> None:
    """Add the questions to an answer's `warnings`. In a list, each item gets those of its own fields."""
    texts = defaultdict(list)
    for path, text in questions:
        texts[path.partition("]")[0] if isinstance(answer, list) else "[0"].append(text)
    for index, item in enumerate(answer if isinstance(answer, list) else [answer]):
        if isinstance(item, dict) and (own := texts.get(f"[{index}")):
            item["warnings"] = list(dict.fromkeys([*item.get("warnings", ()), *own]))


def _text_of(given: Given) -> str:
    """Return what was handed in as text. A space inside one item of a JSON list parts nothing."""
    if isinstance(given.raw, list | tuple):
        return "\n".join(cell.replace(" ", "") for cell in given.raw if isinstance(cell, str))
    return given.raw if isinstance(given.raw, str) else ""


def _last_name(path: str) -> str:
    return path.rpartition(".")[2]


def _spelled(raw: object) -> str:
    return str(raw).strip()


def _leaves(body: object, path: str) -> Iterator[tuple[str, object]]:
    """Yield each value with its path. A list of readings is one value."""
    if isinstance(body, Mapping):
        for name, value in body.items():
            yield from _leaves(value, f"{path}.{name}" if path else str(name))
    elif isinstance(body, list) and any(isinstance(item, Mapping) for item in body):
        for index, item in enumerate(body):
            yield from _leaves(item, f"{path}[{index}]")
    else:
        yield path, body
