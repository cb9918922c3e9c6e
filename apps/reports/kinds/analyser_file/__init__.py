"""The analyser file: 11.2.2 of EN 14626 and of EN 14662-3; clause 8 and Annex C of ISO 14385-2."""

from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.analysers.tables import SITE
from apps.core.codes import present_code
from apps.core.tables import Column
from apps.reports.kinds.analyser_file.content import build
from apps.reports.kinds.analyser_file.inputs import changes
from apps.reports.kinds.base import IssueForm, Kind
from apps.sites.models import Site


def _sites(analyser: Analyser, parameters: dict[str, Any]) -> list[Site]:
    sites = Site.objects.filter(pk__in=analyser.installations.values("site"))
    return list(sites.filter(code__known_as=parameters["site"]) if parameters.get("site") else sites)


class SiteCodeField(forms.ChoiceField):
    def to_python(self, value: Any) -> str:
        """Take a former code for the present one."""
        code = super().to_python(value) or ""
        return present_code(Site._meta.label_lower, code) if code.isprintable() else code


class FileForm(IssueForm):
    site = SiteCodeField(label=_("Site"), required=False, help_text=_("Work in the laboratory is always included."))
    year = forms.IntegerField(label=_("Year"), required=False, min_value=1980, help_text=_("Empty for its whole life."))
    field_order = ["site", "year"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        sites = [(site.code, str(site)) for site in _sites(self.subject, {})]
        self.fields["site"].choices = [("", _("Wherever it has been")), *sites]  # type: ignore[attr-defined]

    def clean_year(self) -> int | None:
        if (year := self.cleaned_data["year"]) and year > timezone.localdate(timezone=self.subject.zone).year:
            raise forms.ValidationError(_("That year has not begun."))
        return year

    def clean(self) -> dict[str, Any]:
        """Without what is left empty, so that the same file always has the same parameters."""
        return {name: value for name, value in self.cleaned_data.items() if value or name not in ("site", "year")}


KIND = Kind(
    key="analyser_file",
    label=_("Analyser file"),
    prefix="FIL",
    intro=_("It holds an analyser's identification, history, checks, charts and interventions (11.2.2)."),
    model=Analyser,
    subjects=analysers_for,
    place=lambda analyser: (None, analyser),
    sites=_sites,
    name=lambda analyser, given: ", ".join(map(str, filter(None, (analyser, given.get("site"), given.get("year"))))),
    build=build,
    changes=changes,
    form=FileForm,
    columns=[Column(_("Method"), lambda analyser: analyser.method.name), SITE],
    of_analyser=lambda analyser: analyser,
)
