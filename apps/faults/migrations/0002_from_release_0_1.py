"""Moves what release 0.1 stored into today's tables, without changing what any of it means.

What follows from the records is worked out afterwards, by `apps.faults.upgrade`.
"""

from django.db import migrations
from django.db.models import CharField, Value
from django.db.models.functions import Cast, Concat

from apps.core.trail.migrating import add_rows

REASON = "An upgrade moved this into a table of its own."
FIRST_RULES = 1
STACK_METHOD = "iso14385-2"
UPKEEP_KINDS = ("consumables", "maintenance")
# Under release 0.1 each analyser had a manifold to itself, as a part of its line.
LINE_KINDS = (
    *("filter", "filter_lifetime", "filter_housing", "sampling_line", "sampling_line_change"),
    *("manifold_pressure", "manifold_efficiency"),
)


def give_each_analyser_an_instrument(apps, schema_editor):
    Analyser, Instrument = apps.get_model("analysers", "Analyser"), apps.get_model("analysers", "Instrument")
    analysers = list(Analyser.objects.order_by("pk"))
    instruments = [Instrument(code=a.code, model_id=a.model_id, serial_number=a.serial_number) for a in analysers]
    add_rows(apps, ((instrument, instrument.code, None) for instrument in instruments), REASON)
    for analyser, instrument in zip(analysers, instruments):
        Analyser.objects.filter(pk=analyser.pk).update(instrument=instrument)


def give_sites_their_manifolds(apps, schema_editor):
    Manifold, Installation = apps.get_model("sites", "Manifold"), apps.get_model("analysers", "Installation")
    sites = apps.get_model("sites", "Site").objects.filter(sampling="manifold").order_by("pk")
    manifolds = [(Manifold(site=site), f"Manifold of {site.code}", site.pk) for site in sites]
    add_rows(apps, manifolds, REASON)
    for manifold, _name, site_id in manifolds:
        Installation.objects.filter(site=site_id).exclude(analyser__standard=STACK_METHOD).update(manifold=manifold)


def keep_the_meaning_of_records(apps, schema_editor):
    checks = apps.get_model("calibrations", "Check").objects
    checks.update(rules=FIRST_RULES)
    checks.filter(kind__in=LINE_KINDS).update(bears_on="line")
    checks.filter(kind__in=UPKEEP_KINDS).update(bears_on="instrument")
    apps.get_model("calibrations", "LogEntry").objects.update(rules=FIRST_RULES)


def move_closures(apps, schema_editor):
    Closure = apps.get_model("calibrations", "Closure")
    closed = apps.get_model("calibrations", "NonConformity").objects.filter(state="decided").order_by("pk")
    rows = (
        (
            Closure(nonconformity=row, reason=row.decision, closed_by_id=row.decided_by_id, closed_at=row.closed_at),
            f"Closure of NC-{row.pk}",
            row.site_id,
        )
        for row in closed
    )
    add_rows(apps, rows, REASON)


def _ruling(Ruling, period):
    failure = period.nonconformity
    check = failure.record
    return Ruling(
        analyser_id=period.analyser_id,
        installation_id=period.carried_to_id or check.installation_id,
        site_id=period.site_id,
        start=period.start,
        end=period.end,
        decision=period.decision,
        reason=period.reason,
        decided_by_id=period.decided_by_id,
        decided_at=period.decided_at,
        zero_offset=period.zero_offset,
        span_error_percent=period.span_error_percent,
        gradual=period.gradual,
        failure=check,
        onset=period.onset or period.start,
        failed_at=period.failed_at,
        # A decision on a void period did nothing. It may count again only if its own check comes to fail again.
        causes=[f"NC-{failure.pk}"] if not period.void or failure.state == "void" else [],
        bears_on="channel" if check.bears_on == "line" and check.installation_id is None else check.bears_on,
        remedy_kind="" if period.void else failure.remedy_kind,
        rules=FIRST_RULES,
    )


def move_rulings(apps, schema_editor):
    Ruling, periods = apps.get_model("faults", "Ruling"), apps.get_model("measurements", "SuspectPeriod").objects
    periods.update(cause=Concat(Value("NC-"), Cast("nonconformity", CharField())))
    decided = periods.exclude(decision="").select_related("analyser", "nonconformity__record").order_by("pk")
    pairs = [(period, _ruling(Ruling, period)) for period in decided]
    named = ((ruling, f"Ruling on the data of {period.analyser.code}", period.site_id) for period, ruling in pairs)
    add_rows(apps, named, REASON)
    for period, ruling in pairs:
        periods.filter(pk=period.pk).update(ruling=ruling)


class Migration(migrations.Migration):
    dependencies = [
        ("analysers", "0002_faults"),
        ("calibrations", "0003_faults"),
        ("core", "0001_initial"),
        ("faults", "0001_faults"),
        ("measurements", "0004_faults"),
    ]

    operations = [
        migrations.RunPython(give_each_analyser_an_instrument),
        migrations.RunPython(give_sites_their_manifolds),
        migrations.RunPython(keep_the_meaning_of_records),
        migrations.RunPython(move_closures),
        migrations.RunPython(move_rulings),
    ]
