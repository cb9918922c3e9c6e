"""Empty spreadsheets to fill in."""

import io

from django.utils.translation import gettext as _

from apps.analysers.methods import all_methods
from apps.measurements.imports.columns import flat_fields, targets_of
from apps.sites.models import Site


def header(kind: str) -> list[str]:
    return [key for key in targets_of(kind) if key != "time"]


def _guide(kind: str) -> list[list[str]]:
    if kind == "register":
        return [
            [
                _(
                    "A row for each stay of an analyser at a site. Leave out the analyser for a site alone, or the site for a spare."
                )
            ],
            ["time_zone", _("A name like Europe/Madrid")],
            ["installed_at", _("Local time, like 2025-03-31 14:30")],
        ]
    rows = [
        [_("A row for each check, or for each level of a lack of fit. Separate the readings in a cell by semicolons.")]
    ]
    for method in all_methods().values():
        rows += [[], [method.name, method.unit]]
        for spec in method.checks.values():
            rows += [[spec.kind, f.name, _(f.label), "" if f.required else _("optional")] for f in flat_fields(spec)]
    return rows


def workbook(kind: str) -> bytes:
    import xlsxwriter

    methods, buffer = all_methods(), io.BytesIO()
    kinds = list(dict.fromkeys(name for method in methods.values() for name in method.checks))
    choices = {"kind": kinds, "method": list(methods), "type": Site.Type.values, "area": Site.Area.values}
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "strings_to_formulas": False}) as book:
        sheet, guide = book.add_worksheet(kind.capitalize()), book.add_worksheet("Guide")
        lists = book.add_worksheet("Lists")
        lists.hide()
        moment, bold = book.add_format({"num_format": "yyyy-mm-dd hh:mm"}), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for n, name in enumerate(header(kind)):
            sheet.set_column(
                n, n, max(len(name) + 3, 18), moment if name in ("date", "installed_at", "removed_at") else None
            )
            sheet.write_string(0, n, name, bold)
            if name in choices:
                row = list(choices).index(name)
                lists.write_row(row, 0, choices[name])
                last = xlsxwriter.utility.xl_col_to_name(len(choices[name]) - 1)
                sheet.data_validation(
                    1, n, 20_000, n, {"validate": "list", "source": f"=Lists!$A${row + 1}:${last}${row + 1}"}
                )
        guide.set_column(0, 3, 30)
        for n, cells in enumerate(_guide(kind)):
            guide.write_row(n, 0, cells)
    return buffer.getvalue()
