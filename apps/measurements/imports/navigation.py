from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.access import MANAGERS
from apps.core.registry import MENU, PANELS, Link, Panel
from apps.measurements.imports.uploads import RUN_KINDS, uploads_for


def _run(user: User, form: Any) -> dict[str, Any] | None:
    if form.spec.kind not in RUN_KINDS:
        return None
    draft = form.cleaned_data.get("id") if form.is_bound else form.initial.get("id")
    return {"run": uploads_for(user).defer("preview").filter(draft_id=draft).first() if draft else None}


MENU["manage"].append(Link(5, _("Import"), "imports", "upload", roles=MANAGERS))
PANELS["check_form"].append(Panel(10, "measurements/imports/run_link.html", _run))
