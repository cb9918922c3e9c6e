"""Asking for a report, making it and issuing it."""

import json
from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit, files, jobs
from apps.core.errors import Conflict
from apps.core.models import Network
from apps.core.queues import HEAVY
from apps.core.snapshot import consistent_view
from apps.core.trail import chain
from apps.metrology.errors import InputError
from apps.reports import pdf
from apps.reports.kinds import KINDS
from apps.reports.kinds.base import Content, Kind
from apps.reports.models import Report, Series, Source, Standing
from apps.sites.models import Site


@transaction.atomic
def request_report(
    actor: User | None, kind: Kind, subject: Any, remarks: str = "", draft: bool = False, **parameters: Any
) -> Report:
    """A final report replaces the last one with the same subject and parameters.

    One that is being made already is returned; one that failed is made again, so that its number is used.
    """
    site, analyser = kind.place(subject)
    if actor and actor.role not in kind.roles:
        raise PermissionDenied
    if kind.sites:
        site = _only_site(actor, kind.sites(subject, parameters))
    if actor and site:
        actor.require_site(site.pk)
    series = Series.objects.select_for_update(no_key=True).get_or_create(kind=kind.key, year=timezone.localdate().year)[
        0
    ]
    parameters = json.loads(json.dumps(parameters, cls=DjangoJSONEncoder))
    identity = {"kind": kind.key, "subject_id": str(subject.pk), "draft": draft}
    earlier = Report.objects.select_for_update(no_key=True).filter(**identity)
    alike = [report for report in earlier if report.present_parameters == parameters]
    if unfinished := next((one for one in alike if not one.is_ready), None):
        return _resume(actor, unfinished, remarks)
    series.last += 1
    series.save()
    report = Report(
        **identity,
        number=f"{kind.prefix}-{series.year}-{series.last:04d}",
        subject_name=kind.name(subject, parameters)[:300],
        site=site,
        analyser=analyser,
        parameters=parameters,
        remarks=remarks,
        replaces=None if draft else alike[0] if alike else kind.forerunner(subject),
        issued_by=actor,
    )
    report.job = make.enqueue(report_id=str(report.pk))
    report.save()
    audit.record(actor, "report.requested", report)
    return report


def _only_site(actor: User | None, sites: list[Site]) -> Site | None:
    if actor and actor.site_limited and set(sites) - set(actor.sites.all()):
        raise InputError("site", _("Choose one of the sites that this account is limited to."))
    return sites[0] if len(sites) == 1 else None


def _resume(actor: User | None, report: Report, remarks: str) -> Report:
    if report.state == Report.State.FAILED:
        job = make.enqueue(report_id=str(report.pk))
        values = {"state": Report.State.PENDING, "error": "", "job": job, "issued_by": actor, "remarks": remarks}
        return audit.change(actor, "report.retried", report, **values)
    if report.remarks != remarks:
        raise Conflict("remarks", _("%s is being made with other remarks. Issue again when it is ready.") % report)
    return report


@transaction.atomic
def retry(actor: User | None, report: Report) -> Report:
    """Leaves a report that has not failed as it is."""
    if actor and actor.role not in KINDS[report.kind].roles:
        raise PermissionDenied
    report = Report.objects.select_for_update(no_key=True).get(pk=report.pk)
    return report if report.is_ready else _resume(actor, report, report.remarks)


def _pending(report_id: str | UUID) -> Report | None:
    return Report.objects.select_for_update(no_key=True).filter(pk=report_id, state=Report.State.PENDING).first()


def _give_up(error: str, report_id: str) -> None:
    if report := _pending(report_id):
        audit.change(None, "report.failed", report, state=Report.State.FAILED, error=error)


@jobs.handler("report.make", HEAVY, attempts=2, on_failure=_give_up)
def make(report_id: str) -> None:
    produce(report_id, jobs.report_progress)


def produce(report_id: str, progress: Callable[[float], None] = lambda percent: None) -> None:
    """Makes and issues a report, unless it is no longer pending."""
    report = Report.objects.select_related("site", "analyser", "issued_by", "replaces").get(pk=report_id)
    if report.state != Report.State.PENDING:
        return
    kind = KINDS[report.kind]
    subjects = kind.model._default_manager
    progress(10)
    if kind.prepare:
        kind.prepare(report, subjects.get(pk=report.subject_id))
    with consistent_view():
        network, report.issued_at = Network.get(), timezone.now()
        report.trail_head = chain.head()
        subject = subjects.get(pk=report.subject_id)
        content = kind.build(report, subject)
        report.fingerprint = kind.fingerprint(report, subject) if kind.fingerprint else None
        network.synthetic &= not content.published  # of this copy only
        frame = {"report": report, "kind": kind, "network": network, "content": content, "base": settings.BASE_URL}
        html = render_to_string(f"reports/pdf/{kind.key}.html", {**content.context, **frame})
    progress(50)
    document = pdf.render(html, {"report": _about(report, network), **content.data}, report.issued_at)
    progress(90)
    _issue(report, content, document)


def _about(report: Report, network: Network) -> dict[str, Any]:
    return {
        **audit.snapshot(
            report, ("id", "kind", "number", "subject_name", "parameters", "draft", "issued_at", "trail_head")
        ),
        "issuer": network.operator or network.name,
        "issued_by": report.issued_by and str(report.issued_by),
        "replaces": report.replaces and {"number": report.replaces.number, "sha256": report.replaces.sha256},
        "synthetic": network.synthetic,
    }


@transaction.atomic
def _issue(made: Report, content: Content, document: bytes) -> None:
    report = _pending(made.pk)
    if report is None:  # Another run was first.
        return
    file = files.store(f"{report.number}{'-draft' if report.draft else ''}.pdf", document)
    sources = {(row._meta.label_lower, str(row.pk)) for row in content.rests_on}
    sources |= {(model._meta.label_lower, str(pk)) for model, ids in content.rests_on_ids.items() for pk in ids}
    Source.objects.bulk_create([Source(report=report, object_type=t, object_id=pk) for t, pk in sources], 500)
    values = {"state": Report.State.READY, "issued_at": made.issued_at, "file": file, "sha256": file.sha256}
    values |= {"trail_head": made.trail_head, "fingerprint": made.fingerprint}
    if content.conclusion:
        values |= {"conclusion": str(content.conclusion), "tone": content.conclusion.tone}
    event = audit.changed(report.issued_by, "report.issued", report, "", values)
    event.after = {**(event.after or {}), **report.linked_values()}
    report.save(update_fields=list(values))
    audit.record_all([event])
    Standing.objects.create(report=report, trail_position=report.trail_position)
