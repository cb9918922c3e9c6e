from apps.metrology.errors import InputError


class Conflict(InputError):
    """The input is sound but clashes with what is stored. The API answers 409."""
