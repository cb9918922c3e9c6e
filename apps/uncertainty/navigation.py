from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel
from apps.calibrations.gases.uses import USES, Use, Uses
from apps.certificates.gases.models import Gas
from apps.core.registry import MENU, OLDER_RECORDS, PANELS, TABS, Link, OlderRecords, Panel
from apps.core.tables import Column, Table, own_page
from apps.core.times import show_time
from apps.uncertainty import older, presentation, selectors, suspect, tables
from apps.uncertainty.models import Budget
from apps.uncertainty.reviews.selectors import reviews_for
from apps.uncertainty.reviews.services import apply_todays_rules
from apps.uncertainty.services import has_budget


def _of_analyser(user: User, analyser: Analyser) -> dict[str, Any] | None:
    if not (analyser.installation_id and has_budget(analyser.standard)):
        return None
    budget = selectors.latest_of(user, analyser)
    waiting = reviews_for(user).filter(installation__analyser=analyser).exclude(budget__meets=True)
    return {
        "budget": budget,
        "percent": budget and presentation.figure(budget),
        "missing": budget and presentation.missing_text(budget),
        # The running budget's tick must not stand for a year that was not met and that nobody has answered for.
        "reviews": [
            review for review in waiting if not review.is_signed and (review.is_over or review.budget.meets is False)
        ],
    }


def _of_model(user: User, model: AnalyserModel) -> dict[str, Any] | None:
    if not has_budget(model.standard):
        return None
    latest = (model.budgets.filter(stage=stage).last() for stage in (Budget.Stage.LABORATORY, Budget.Stage.FIELD))
    columns = [Column(_("Budget"), Budget.get_stage_display, own_page), tables.EXPANDED, tables.OBJECTIVE]
    return {
        "table": Table([*columns, Column(_("Verdict"), lambda b: b.badge)], [one for one in latest if one]),
        "poll": reverse("model-budget-state", args=[model.pk]),
        **selectors.work_on("model", model.pk),
    }


def _use(budget: Budget, gas: Gas) -> Use:
    what = _("Review %d") % budget.review_year if budget.review_year else _("Running budget")
    parts = [
        budget.analyser,
        what,
        presentation.figure(budget),
        show_time(budget.made_at, budget.zone),
    ]
    changed = [one for one in gas.certificates.all() if one.pk in budget.certificate_ids and not one.is_current]
    detail = " · ".join(str(part) for part in parts if part)
    return Use(str(budget), budget.get_absolute_url(), detail, changed, {"id": budget.pk})


def _resting_on(user: User, gas: Gas) -> list[Use]:
    own = Budget.objects.filter(certificates__gas=gas).values("pk")
    return [_use(budget, gas) for budget in selectors.budgets_for(user).filter(pk__in=own).defer("inputs", "sources")]


USES.append(Uses("budgets", _("Budgets"), _resting_on))
OLDER_RECORDS.append(OlderRecords(60, _("Uncertainty budgets and yearly reviews"), older.find, apply_todays_rules))
MENU["records"] += [
    Link(50, _("Uncertainty"), "budgets", "gauge"),
    Link(55, _("Yearly reviews"), "reviews", "calendar"),
]
TABS["analyser"].append(Link(40, _("Uncertainty"), "analyser-uncertainty", applies=lambda a: has_budget(a.standard)))
PANELS["analyser-side"].append(Panel(30, "uncertainty/side_panel.html", _of_analyser))
PANELS["model"].append(Panel(10, "uncertainty/model_panel.html", _of_model))
PANELS["suspect-period"].append(Panel(10, "uncertainty/suspect_panel.html", suspect.panel))
