from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.urls import reverse, reverse_lazy
from django.utils.http import content_disposition_header
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404, analysers_for
from apps.certificates.gases.selectors import gases_for
from apps.core.access import STAFF, PageRequest, allow
from apps.core.forms import Form, form_page, posted
from apps.core.tables import Column, own_page, table_page
from apps.metrology.errors import InputError
from apps.reports.paper import blanks, labels

MAX_LABELS = 10 * labels.PER_SHEET
TITLE = _("Labels and forms")
CRUMBS = [(TITLE, reverse_lazy("paper"))]
COLUMNS = [
    Column(_("Analyser"), lambda one: one.code, own_page),
    Column(_("Site"), lambda one: one.shown_site),
    Column(_("Label"), lambda one: _("Print its label"), lambda one: _labels_url(one), in_csv=False),
    Column(
        _("Forms"),
        lambda one: _("Print blank forms"),
        lambda one: reverse("paper-forms", args=[one.code]),
        in_csv=False,
    ),
]


def _labels_url(analyser: Analyser) -> str:
    return f"{reverse('paper-labels')}?analysers={analyser.code}"


def _ticks(label: Any, choices: list[tuple[str, str]], required: bool = False) -> forms.Field:
    widget = forms.CheckboxSelectMultiple
    return forms.MultipleChoiceField(label=label, choices=choices, required=required, widget=widget)


class LabelsForm(Form):
    skip = forms.IntegerField(
        label=_("Labels already used on the first sheet"), min_value=0, max_value=labels.PER_SHEET - 1, required=False
    )

    def __init__(self, user: User, **options: Any) -> None:
        super().__init__(**options)
        self.offered = {
            "analysers": [labels.of_analyser(one) for one in analysers_for(user)],
            "gases": [labels.of_gas(one) for one in gases_for(user).filter(retired=False)],
        }
        for name, title in (("analysers", _("Analysers")), ("gases", _("Cylinders and other gas standards"))):
            if self.offered[name]:
                self.fields[name] = _ticks(title, [(label.code, label.code) for label in self.offered[name]])
        self.fields["skip"] = self.fields.pop("skip")

    def chosen(self) -> list[labels.Label]:
        """With none ticked, all."""
        given = self.cleaned_data
        ticked = [one for name, offered in self.offered.items() for one in offered if one.code in given.get(name, ())]
        chosen = ticked or [one for offered in self.offered.values() for one in offered]
        if not chosen:
            raise InputError("", str(_("There is no analyser or cylinder to label yet.")))
        if len(chosen) > MAX_LABELS:
            raise InputError("", _("Tick at most %d labels at a time.") % MAX_LABELS)
        return chosen


class BlanksForm(Form):
    def __init__(self, analyser: Analyser, **options: Any) -> None:
        super().__init__(**options)
        specs = blanks.usable(analyser)
        choices = [*((spec.kind, str(_(spec.label))) for spec in specs), (blanks.LOG, str(_("Log book entry")))]
        self.fields["kinds"] = _ticks(_("Forms"), choices, required=True)
        self.initial["kinds"] = [*(spec.kind for spec in specs if spec.interval), blanks.LOG]


def _file(name: str, content: bytes) -> HttpResponse:
    disposition = str(content_disposition_header(True, name))
    return HttpResponse(content, "application/pdf", headers={"Content-Disposition": disposition})


@allow(STAFF)
def index(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        analysers_for(request.user),
        COLUMNS,
        title=TITLE,
        empty=_("Add an analyser first."),
        buttons=[(_("Print QR labels"), reverse("paper-labels"))],
    )


@allow(STAFF)
def label_sheets(request: PageRequest) -> HttpResponse:
    initial = {name: request.GET.getlist(name) for name in ("analysers", "gases")}
    form = LabelsForm(request.user, initial=initial, **posted(request))
    intro = _("Tick none to print all. Print at 100 %% on A4 sheets of 21 labels, 63.5 × 38.1 mm. They lead to %s.")
    return form_page(
        request,
        form,
        lambda: _file("labels.pdf", labels.sheets(form.chosen(), form.cleaned_data["skip"] or 0)),
        title=_("QR labels"),
        intro=intro % settings.BASE_URL,
        crumbs=CRUMBS,
        submit=_("Make the PDF"),
        long_work=True,
    )


@allow(STAFF)
def blank_forms(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    form = BlanksForm(analyser, **posted(request))
    return form_page(
        request,
        form,
        lambda: _file(f"forms-{code}.pdf", blanks.forms(analyser, form.cleaned_data["kinds"])),
        title=_("Blank forms for %s") % code,
        intro=_("A page each, with today's limits and baselines."),
        crumbs=CRUMBS,
        submit=_("Make the PDF"),
        long_work=True,
    )
