"""Every route of the installation."""

from dataclasses import dataclass
from typing import Any

from django.urls import URLResolver, get_resolver


@dataclass
class Route:
    name: str
    view: Any
    parameters: dict[str, str]  # each one's converter: "int", "uuid", "string" and so on

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def methods(self):
        """Those that a REST route implements. A page takes any."""
        if not self.is_api:
            return ["get", "post"]
        offered = getattr(self.view, "actions", None) or dir(self.view.cls)
        return [method for method in ("get", "post", "put", "patch", "delete") if method in offered]


def routes(patterns=None, namespace=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, f"{entry.namespace}:" if entry.namespace else namespace)
        else:
            kinds = {name: type(one).__name__ for name, one in entry.pattern.converters.items()}
            parameters = {
                name: kinds.get(name, "String").removesuffix("Converter").lower()
                for name in entry.pattern.regex.groupindex
            }
            yield Route(namespace + (entry.name or entry.callback.__name__), entry.callback, parameters)
