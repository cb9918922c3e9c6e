from datetime import datetime

from django.apps import apps
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import DateTimeField, Exists, OuterRef, Prefetch, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce
from django.urls import reverse

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.analysers.parts import in_laboratory
from apps.analysers.selectors import analysers_for, spanning_for
from apps.calibrations.models import NonConformity
from apps.calibrations.selectors import visible
from apps.core.models import AuditEvent
from apps.faults import parts
from apps.faults.models import Fault, Ruling, Stretch, SuspectPeriod
from apps.metrology.consequences.spans import FOREVER
from apps.metrology.methods import DERIVED
from apps.metrology.methods.spec import CHANNEL, LINE, MANIFOLD
from apps.sites.selectors import sites_for


def all_faults() -> QuerySet[Fault]:
    return Fault.objects.filter(merged_into=None).select_related("analyser", "site").order_by("-opened_at", "-pk")


def within_limit(user: User, faults: QuerySet[Fault]) -> QuerySet[Fault]:
    """Keep the faults that failed at one of the user's sites, or that put data there in doubt."""
    if not user.site_limited:
        return faults
    sites = user.sites.all()
    failed_there = NonConformity.objects.filter(site__in=sites).values("fault")
    # A withdrawn move leaves a void period behind, at a site that the fault has nothing to do with.
    holding = Q(void=False) | Q(fault__state=Fault.State.VOID)
    reached_there = SuspectPeriod.objects.filter(holding, site__in=sites).values("fault")
    in_laboratory = Q(site=None, analyser__in=analysers_for(user).values("pk"))
    return faults.filter(Q(site__in=sites) | Q(pk__in=failed_there) | Q(pk__in=reached_there) | in_laboratory)


def faults_for(user: User) -> QuerySet[Fault]:
    return within_limit(user, all_faults())


def as_seen_by(user: User, faults: QuerySet[Fault]) -> QuerySet[Fault]:
    """Give each the analysers and the `shown_site` within the user's limit. It may have begun at another site."""
    return faults.prefetch_related(
        Prefetch("analysers", analysers_for(user)), Prefetch("site", sites_for(user), to_attr="shown_site")
    )


def with_force(rulings: QuerySet[Ruling]) -> QuerySet[Ruling]:
    """Add `in_force`: whether any data are still under the ruling."""
    return rulings.annotate(in_force=Exists(Stretch.objects.filter(ruling=OuterRef("pk"))))


def stretches_for(user: User) -> QuerySet[Stretch]:
    return visible(user, Stretch.objects.select_related("analyser", "site", "ruling__decided_by"))


def periods_for(user: User) -> QuerySet[SuspectPeriod]:
    return visible(user, SuspectPeriod.objects.select_related("analyser", "site", "fault", "ruling__decided_by"))


def rulings_for(user: User) -> QuerySet[Ruling]:
    rulings = Ruling.objects.select_related("analyser", "site", "decided_by")
    return spanning_for(user, rulings, parts.rulings_at, in_laboratory(parts.stays_of_ruling()))


def waiting(stretches: QuerySet[Stretch]) -> QuerySet[Stretch]:
    """Keep the stretches that wait for a ruling: those in doubt that hold readings.

    A network that keeps its readings elsewhere has nothing to decide here.
    """
    batches = apps.get_model("measurements", "Batch").objects  # of a higher app, which cannot be imported here
    until = Coalesce(OuterRef("end"), Value(FOREVER.replace(year=9000)), output_field=DateTimeField())
    readings = batches.filter(analyser=OuterRef("analyser"), undone_at=None, last_end__gt=OuterRef("start"))
    return stretches.filter(Exists(readings.filter(first_end__lte=until)), ruling=None)


def drift_faults(analyser: Analyser, since: datetime) -> QuerySet[Fault]:
    """Return the faults that a control chart's signal from that time on would only repeat."""
    routine = analyser.method.routine_check
    kinds = [routine.kind, routine.remedy_kind] if routine else []
    faults = analyser.faults.filter(bears_on=CHANNEL, remedy_kind__in=kinds).exclude(state=Fault.State.VOID)
    return faults.exclude(closed_at__lt=since)


def owes_remedy(fault: Fault) -> Analyser | None:
    """Return the analyser on which to record the remedy: for a line or a manifold, one that uses it now."""
    if not fault.is_open or not fault.remedy_kind or fault.remedy_kind in DERIVED:
        return None
    owing = Analyser.objects.filter(pk__in=fault.reaches.filter(ended_at=None).values("analyser"))
    if fault.bears_on in (LINE, MANIFOLD):
        in_use = Installation.objects.filter(pk__in=fault.periods.values("installation"), removed_at=None)
        owing = owing.filter(installation__in=in_use)
    able = [analyser for analyser in owing if fault.remedy_kind in analyser.method.checks]
    return min(able, key=lambda analyser: analyser.pk != fault.analyser_id, default=fault.analyser)


def remedy_form(fault: Fault) -> tuple[str, str] | None:
    """Return the name of the check that remedies an open fault, and the address of its form."""
    if (analyser := owes_remedy(fault)) is None:
        return None
    return analyser.method.checks[fault.remedy_kind].label, reverse(
        "check-add", args=[analyser.code, fault.remedy_kind]
    )


def version_of(fault_id: int | None, installation_id: int | None) -> int:
    """Return a number that grows with each ruling on a fault's data at one installation."""
    stretches = Stretch.objects.filter(fault=fault_id, installation=installation_id).exclude(ruling=None)
    return max(stretches.values_list("ruling", flat=True), default=0)


def began_with_an_earlier_release() -> bool:
    """Tell whether anything was recorded before the upgrade from release 0.1. Finding what differs takes far longer."""
    # A restored backup looks upgraded too, and at worst leads to an empty page.
    upgrade = MigrationRecorder.Migration.objects.filter(app="calibrations", name="0005_shows_nothing")
    return AuditEvent.objects.filter(at__lt=Subquery(upgrade.values("applied")[:1])).exists()
