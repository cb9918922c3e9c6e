"""A method as a JSON file."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.http import HttpResponse
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.own import limit_values, services
from apps.analysers.own.models import OwnMethod
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Values
from apps.metrology.methods.own.definition import read_definition
from apps.metrology.text import quoted

FORMAT, FORMAT_VERSION = "airqa-method", 1
MAX_KB, MAX_LIMIT_VALUES = 256, 50
_KEYS = ("format", "format_version", "method_version", "method", "limit_values")


def download(own: OwnMethod, number: int | None = None) -> HttpResponse:
    """Limit values have no versions here, so they go only with the present one."""
    number = number or own.version
    document: Values = {"format": FORMAT, "format_version": FORMAT_VERSION, "method_version": number}
    # Reading it again restores the order of keys, which PostgreSQL does not keep.
    document["method"] = read_definition(own.versions.get(number=number).definition)
    if number == own.version:
        document["limit_values"] = [limit_values.as_data(limit) for limit in limit_values.of(own)]
    headers = {"Content-Disposition": f'attachment; filename="{own.code}-v{number}.json"'}
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    return HttpResponse(text, content_type="application/json", headers=headers)


def _once_each(pairs: list[tuple[str, Any]]) -> Values:
    for key, count in Counter(key for key, _value in pairs).items():
        if count > 1:
            raise InputError("", _("The field %s is given twice in one object.") % quoted(key))
    return dict(pairs)


def parse(content: bytes) -> Mapping[str, Any]:
    if len(content) > MAX_KB * 1024:
        raise InputError("", _("A method file may be at most %d kB.") % MAX_KB)
    try:
        document = json.loads(content, object_pairs_hook=_once_each)
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError("", _("The file is not text in UTF-8. Save it again as UTF-8.")) from None
    except json.JSONDecodeError as error:
        where = {"line": error.lineno, "column": error.colno, "cause": error.msg}
        raise InputError("", _("The file is not JSON: line %(line)d, column %(column)d: %(cause)s.") % where) from None
    except (ValueError, RecursionError):
        raise InputError("", _("The file holds a number that is too long, or is nested too deeply.")) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("format", _("This is no method file: it must say “%s”.") % FORMAT)
    if str(document.get("format_version")).removesuffix(".0") != str(FORMAT_VERSION):
        raise InputError("format_version", _("This AirQA reads version %d of the format.") % FORMAT_VERSION)
    if unknown := [key for key in document if key not in _KEYS]:
        raise InputError(quoted(unknown[0])[1:-1], _("Unknown field. Use %s.") % ", ".join(_KEYS))
    return document


@transaction.atomic
def take_in(
    actor: User | None, content: bytes, replace: bool = False, with_limit_values: bool = True, reason: str = ""
) -> OwnMethod:
    """A new method arrives as a draft. With `replace`, the file becomes the next version of the one with its code."""
    document = parse(content)
    reason = f"{_('Imported from a file.')} {reason}".strip()
    with errors_under("method"):
        definition = read_definition(document.get("method"))
        known = OwnMethod.objects.filter(code=definition["code"]).first() if replace else None
        own = (
            services.replace(actor, known, definition, reason) if known else services.create(actor, definition, reason)
        )
    limits = document.get("limit_values", [])
    if not isinstance(limits, list) or len(limits) > MAX_LIMIT_VALUES:
        raise InputError("limit_values", _("Give a list of at most %d.") % MAX_LIMIT_VALUES)
    for index, limit in enumerate(limits if with_limit_values else ()):
        with errors_under(f"limit_values[{index}]"):
            limit_values.add(actor, own, limit, reason)
    return own
