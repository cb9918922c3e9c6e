from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.core import audit
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import NetworkForm, form_page, posted
from apps.core.models import Network
from apps.core.registry import SEARCHES


@allow(PEOPLE)
def search(request: PageRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()[:200]
    sources = sorted(SEARCHES, key=lambda source: source.order) if text else []
    groups = [(source.label, hits) for source in sources if (hits := list(source.find(request.user, text)))]
    return render(request, "core/search.html", {"title": _("Search"), "text": text, "groups": groups})


@allow(MANAGERS)
def network(request: PageRequest) -> HttpResponse:
    form = NetworkForm(**posted(request), instance=Network.get())

    def save() -> str:
        audit.save(request.user, form.instance)
        return reverse("network")

    return form_page(request, form, save, title=_("Network"), done=_("Saved."), template="core/network.html")
