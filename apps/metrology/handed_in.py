"""What a form would have asked about a JSON body, for callers that cannot ask: REST and `airqa calc`.

Only the code that reads a body knows the fields that describe it. So `HandedIn` watches what `inputs.read` reads, and
keeps what it finds again in the body. Stored data that is read in the meantime brings up nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from apps.metrology import plausible
from apps.metrology.inputs import Field
from apps.metrology.plausible import Given, Translate


class HandedIn:
    """Give `note` to `inputs.watching`, then ask for the `questions` about the body."""

    def __init__(self, translate: Translate = str) -> None:
        self._translate = translate
        self._noted: dict[tuple[str, str, str], Given] = {}

    def __bool__(self) -> bool:
        return bool(self._noted)

    def note(self, fields: Sequence[Field], raw: object) -> None:
        for given in plausible.numbers_in(fields, raw, self._translate):
            if plausible.doubt(given):
                self._noted.setdefault((given.path, given.label, _spelled(given.raw)), given)

    def questions(self, body: object) -> list[tuple[str, str]]:
        """Return each question with the path of its field in `body`."""
        return [(given.path, plausible.doubt(given, self._translate)) for given in self._found_in(body)]

    def _found_in(self, body: object) -> Iterator[Given]:
        names = {_last_name(given.path) for given in self._noted.values()}
        places = defaultdict(list)
        for path, raw in _leaves(body, ""):
            if (name := _last_name(path)) in names:
                places[name, _spelled(raw)].append(path)
        for given in self._noted.values():
            for path in places[_last_name(given.path), _spelled(given.raw)]:
                if f".{path}".endswith(f".{given.path}"):
                    yield given._replace(path=path)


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
