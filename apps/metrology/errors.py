from collections.abc import Iterator, Mapping
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used, with a message for each field at fault ("" for the whole)."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.errors = {field: str(message)}

    @classmethod
    def of(cls, errors: Mapping[str, str]) -> "InputError":
        error = cls(*next(iter(errors.items())))
        error.errors = dict(errors)
        return error

    def under(self, parent: str) -> "InputError":
        """The same faults, named from one level further out."""
        return self.of({_join(parent, field): message for field, message in self.errors.items()})

    def __str__(self) -> str:
        return " ".join(f"{field}: {text}" if field else text for field, text in self.errors.items())


def _join(parent: str, child: str) -> str:
    return parent + child if not child or not parent or child.startswith("[") else f"{parent}.{child}"


@contextmanager
def errors_under(parent: str) -> Iterator[None]:
    """Names the faults found inside as parts of `parent`."""
    try:
        yield
    except InputError as error:
        raise error.under(parent) from None
