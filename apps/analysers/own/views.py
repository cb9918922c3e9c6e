from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext_lazy as _

from apps.analysers.own import files, forms, limit_values, presentation, services
from apps.analysers.own.models import OwnMethod
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.metrology.methods.own import copying, schema

CRUMBS = [(_("Methods and limits"), reverse_lazy("methods"))]
SAVED = _("Saved. Due dates follow at once; old verdicts stay as they are.")
SIMPLE = {
    schema.VALUE: (_("A value against limits"), _("Such as a sample flow or a lamp intensity.")),
    schema.PERCENT: (_("A percentage of two readings"), _("Such as converter efficiency.")),
    schema.CHECKLIST: (_("A checklist"), _("Points that must all be met.")),
}


def _own(code: str) -> OwnMethod:
    return get_object_or_404(OwnMethod, code=code)


def _within(own: OwnMethod) -> dict[str, Any]:
    return {"crumbs": [*CRUMBS, (str(own), own.get_absolute_url())], "cancel": own.get_absolute_url()}


@allow(PEOPLE)
def method(request: PageRequest, code: str) -> HttpResponse:
    own = _own(code)
    buttons = [(_("Export"), reverse("own-method-export", args=[code]))]
    if request.user.is_manager:
        names = [(_("Put into use"), "release")] * own.draft + [(_("Add a check"), "check-add"), (_("Edit"), "edit")]
        buttons[:0] = [(label, reverse(f"own-method-{name}", args=[code])) for label, name in names]
    context = {
        **{"title": str(own), "crumbs": CRUMBS, "buttons": buttons, "own": own},
        "facts": presentation.facts(own),
        "rows": presentation.check_rows(own),
        "limits": limit_values.of(own),
        "versions": presentation.history(own),
        "removable": request.user.is_manager and not services.is_used(own),
    }
    return render(request, "analysers/own/method.html", context)


@allow(MANAGERS)
def copy(request: PageRequest) -> HttpResponse:
    sources, source, title = services.sources(), request.GET.get("of", ""), _("Copy a method")
    if source not in sources:
        choices = [(name, "", f"?of={code}") for code, (name, _definition) in sources.items()]
        intro = _("Start from the one whose checks are most like yours. For NO2, O3 and SO2 that is the one for CO.")
        return render(
            request, "core/choose.html", {"title": title, "intro": intro, "choices": choices, "crumbs": CRUMBS}
        )
    form = forms.CopyForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: services.copy(request.user, source, form.schema_data("data")),
        title=title,
        intro=_("The copy of %s starts as a draft, whose limits you set next.") % sources[source][0],
        crumbs=CRUMBS,
        cancel=CRUMBS[0][1],
        submit=_("Make the copy"),
    )


@allow(MANAGERS)
def edit(request: PageRequest, code: str) -> HttpResponse:
    own = _own(code)
    form = forms.HeadForm(own, **posted(request))
    return form_page(
        request,
        form,
        lambda: services.change_head(request.user, own, form.head(), **form.change),
        title=_("Edit the method"),
        intro=_("Another pollutant or unit empties every limit that is a concentration, and makes it a draft."),
        done=SAVED,
        **_within(own),
    )


@allow(MANAGERS)
def add_check(request: PageRequest, code: str) -> HttpResponse:
    own, wanted = _own(code), request.GET.get("type", "")
    others = {k: spec for k, spec in schema.PATTERNS[own.definition["pattern"]].checks.items() if k not in own.checks}
    if wanted in SIMPLE:
        return _check_page(request, own, {"type": wanted}, SIMPLE[wanted][0])
    if wanted in others:
        return _check_page(request, own, copying.copied_check(others[wanted]), _(others[wanted].label))
    choices: list[Any] = [(label, about, f"?type={name}") for name, (label, about) in SIMPLE.items()]
    choices += [(_(spec.label), _("With a built-in formula."), f"?type={kind}") for kind, spec in others.items()]
    return render(request, "core/choose.html", {"title": _("Add a check"), "choices": choices, **_within(own)})


@allow(MANAGERS)
def edit_check(request: PageRequest, code: str, kind: str) -> HttpResponse:
    own = _own(code)
    if kind not in own.checks:
        raise Http404
    return _check_page(request, own, own.checks[kind], own.checks[kind]["label"])


def _check_page(request: PageRequest, own: OwnMethod, check: dict[str, Any], title: Any) -> HttpResponse:
    form = forms.CheckForm(own, check, **posted(request))
    return form_page(
        request,
        form,
        lambda: services.save_check(request.user, own, form.check(), **form.change),
        title=title,
        done=_("Saved.") if own.draft else SAVED,
        **_within(own),
    )


@allow(MANAGERS)
def remove_check(request: PageRequest, code: str, kind: str) -> HttpResponse:
    own = _own(code)
    if kind not in own.checks:
        raise Http404
    form = forms.ChangeForm(own, **posted(request))
    return form_page(
        request,
        form,
        lambda: services.remove_check(request.user, own, kind, **form.change),
        title=_("Remove: %s") % own.checks[kind]["label"],
        intro=_("A check that has records stays. Edit it and tick “Retired” instead."),
        submit=_("Remove"),
        done=_("Removed."),
        **_within(own),
    )


@allow(MANAGERS)
def release(request: PageRequest, code: str) -> HttpResponse:
    own = _own(code)
    form = forms.ReleaseForm(own, **posted(request))
    return form_page(
        request,
        form,
        lambda: services.release(request.user, own, **form.change),
        template="analysers/own/release.html",
        title=_("Put into use"),
        intro=_("Percentages, counts and intervals came with the copy. From here on they are the network's."),
        done=_("Analysers can now take this method."),
        own=own,
        facts=presentation.facts(own),
        rows=presentation.check_rows(own),
        **_within(own),
    )


@allow(MANAGERS)
def remove(request: PageRequest, code: str) -> HttpResponse:
    own, form = _own(code), ReasonForm(**posted(request))

    def delete() -> str:
        services.delete(request.user, own, form.cleaned_data["reason"])
        return reverse("methods")

    page = {"submit": _("Delete"), **_within(own)}
    return form_page(request, form, delete, title=_("Delete the method"), done=_("Deleted."), **page)


@allow(MANAGERS)
def add_limit_value(request: PageRequest, code: str) -> HttpResponse:
    own = _own(code)
    form = forms.LimitValueForm(own, **posted(request))

    def save() -> OwnMethod:
        limit_values.add(request.user, own, form.schema_data("data"))
        return own

    intro = _("It applies to %s at every site that works to the set.") % own.definition["pollutant"]
    return form_page(request, form, save, title=_("Add a limit value"), intro=intro, done=_("Saved."), **_within(own))


@allow(PEOPLE)
def export(request: PageRequest, code: str, number: int | None = None) -> HttpResponse:
    own = _own(code)
    if number is not None and not 1 <= number <= own.version:
        raise Http404
    return files.download(own, number)


@allow(MANAGERS)
def take_in(request: PageRequest) -> HttpResponse:
    form = forms.ImportForm(**posted(request))

    def save() -> OwnMethod:
        options = {name: value for name, value in form.cleaned_data.items() if name != "file"}
        return files.take_in(request.user, form.cleaned_data["file"].read(files.MAX_KB * 1024 + 1), **options)

    return form_page(
        request,
        form,
        save,
        title=_("Import a method"),
        intro=_("A new method arrives as a draft, for you to check."),
        done=_("Imported."),
        submit=_("Import"),
        crumbs=CRUMBS,
        cancel=CRUMBS[0][1],
    )
