"""Empty spreadsheets to fill in."""

import io
from collections.abc import Iterator

from django.utils.translation import gettext as _

from apps.analysers.methods import all_methods
from apps.measurements.imports.columns import flat_fields, targets_of
from apps.sites.models import Site

_TIMES = ("date", "installed_at", "removed_at")


def header(kind: str) -> list[str]:
    return [key for key in targets_of(kind) if key != "time"]


def _guide(kind: str) -> Iterator[str]:
    yield _("Times are local, like 2025-03-31 14:30. Leave empty what does not apply.")
    if kind == "register":
        yield _("A row for each stay of an analyser at a site. A site alone, or a spare analyser, may have a row too.")
        yield _("A time zone is a name like Europe/Madrid.")
        return
    yield _("A row for each check, or each level of a lack of fit. Separate the readings in a cell by semicolons.")
    for method in all_methods().values():
        yield from ("", f"{method.name} ({method.unit})")
        for spec in method.checks.values():
            yield f"    {spec.kind}: {_(spec.label)}"
            for field in flat_fields(spec):
                yield f"        {field.name}: {_(field.label)}" + ("" if field.required else f" ({_('optional')})")


def workbook(kind: str) -> bytes:
    """The other sheets have one column each, so the reader does not take them for tables."""
    import xlsxwriter

    methods, buffer = all_methods(), io.BytesIO()
    kinds = list(dict.fromkeys(name for method in methods.values() for name in method.checks))
    choices = {"kind": kinds, "method": list(methods), "type": Site.Type.values, "area": Site.Area.values}
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "strings_to_formulas": False}) as book:
        sheet, guide, lists = map(book.add_worksheet, (kind.capitalize(), "Guide", "Lists"))
        moment, bold = book.add_format({"num_format": "yyyy-mm-dd hh:mm"}), book.add_format({"bold": True})
        listed = 0
        for n, name in enumerate(header(kind)):
            sheet.set_column(n, n, max(len(name) + 3, 18), moment if name in _TIMES else None)
            sheet.write_string(0, n, name, bold)
            if name in choices:
                lists.write_column(listed, 0, choices[name])
                source = f"=Lists!$A${listed + 1}:$A${listed + len(choices[name])}"
                sheet.data_validation(1, n, 20_000, n, {"validate": "list", "source": source})
                listed += len(choices[name])
        sheet.freeze_panes(1, 0)
        lists.hide()
        guide.set_column(0, 0, 110)
        guide.write_column(0, 0, list(_guide(kind)))
    return buffer.getvalue()
