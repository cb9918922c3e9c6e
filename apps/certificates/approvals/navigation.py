from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel
from apps.certificates.approvals import older, services
from apps.certificates.approvals.assessment import Assessment
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.selectors import last_approval
from apps.core.filters import containing
from apps.core.registry import MENU, OLDER_RECORDS, PANELS, SEARCHES, Link, OlderRecords, Panel, Search

_PANEL = "certificates/approvals/panel.html"


def _of_model(user: User, model: AnalyserModel) -> dict[str, Any] | None:
    campaigns, source = list(model.campaigns.all()[:20]), last_approval(model.pk)
    edited = source and any(
        source.figures[name] != getattr(model, name) for name in ("characteristics", "tested_ranges")
    )
    if not campaigns:
        return None
    assessments = [Assessment(campaign) for campaign in campaigns]
    range_conflict = source and Assessment(source.campaign).range_conflict
    return {"assessments": assessments, "source": source, "edited": edited, "range_conflict": range_conflict}


def _if_suspended(user: User, analyser: Analyser) -> dict[str, Any] | None:
    source = last_approval(analyser.model_id)
    return {"source": source} if source and source.campaign.state == Campaign.State.SUSPENDED else None


def _find(user: User, text: str) -> list[tuple[Campaign, str]]:
    found = containing(
        Campaign.objects.select_related("model"), text, "code", "model__name", "specimens__serial_number"
    )
    return [(one, f"{one.model} · {one.badge}") for one in found.distinct()[:20]]


MENU["studies"].append(Link(10, _("Type approvals"), "campaigns", "award"))
PANELS["model"].append(Panel(5, _PANEL, _of_model))
PANELS["analyser"].append(Panel(1, _PANEL, _if_suspended))
SEARCHES.append(Search(70, _("Type approvals"), _find))
OLDER_RECORDS.append(OlderRecords(50, _("Type tests"), older.find, services.apply_todays_rules))
