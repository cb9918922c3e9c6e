from apps.metrology.errors import InputError


class Conflict(InputError):
    """The input is sound but clashes with what is stored. The API answers 409."""


class BeyondSiteLimit(InputError):
    """Input that reaches a site beyond the user's limit. A form keeps what was typed, and the API answers 403."""
