"""Reports and the gases under them, through the checks and budgets that they rest on."""

from collections import defaultdict
from typing import Any

from apps.accounts.models import User
from apps.calibrations.gases.uses import Use, changed_under
from apps.calibrations.models import Check, naming
from apps.certificates.gases.models import Gas, GasCertificate
from apps.reports import selectors
from apps.reports.kinds import KINDS
from apps.reports.outdated import Standings
from apps.reports.sources import citing
from apps.uncertainty.models import Budget


def uses(user: User, gas: Gas) -> list[Use]:
    checks = Check.objects.filter(naming(gas)).select_related("site")
    known = {str(check.pk): check for check in checks}
    by_report = defaultdict(list)
    for report, pk in citing(checks).values_list("report", "object_id"):
        by_report[report].append(known[pk])
    budgets = Budget.objects.filter(certificates__gas=gas)
    under = {str(pk): ids for pk, ids in budgets.values_list("pk", "certificate_ids")}
    certified: dict[Any, list[GasCertificate]] = defaultdict(list)
    for report, pk in citing(budgets).values_list("report", "object_id"):
        certified[report] += [one for one in gas.certificates.all() if one.pk in under[pk] and not one.is_current]
    standings = Standings()
    return [
        Use(
            one.number,
            one.get_absolute_url(),
            f"{KINDS[one.kind].label} · {one.subject_name} · {standings.badge(one)}",
            list(dict.fromkeys([*changed_under(by_report[one.pk], one.issued_at, {gas.pk: gas}), *certified[one.pk]])),
            {"id": one.pk},
        )
        for one in selectors.reports_for(user).filter(pk__in=[*by_report, *certified])
    ]
