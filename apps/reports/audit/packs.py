"""Asking for an audit pack, and building it in the background."""

from tempfile import TemporaryFile

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit, files, jobs
from apps.core.access import PEOPLE
from apps.core.models import StoredFile
from apps.core.queues import HEAVY
from apps.core.trail import chain
from apps.metrology.errors import InputError
from apps.reports.audit import documents
from apps.reports.audit.archive import write
from apps.reports.audit.period import Period
from apps.reports.models import AuditPack
from apps.sites.models import Site

State = AuditPack.State


@transaction.atomic
def request_pack(actor: User, site: Site, year: int) -> AuditPack:
    """One that is being built already is returned."""
    if actor.role not in PEOPLE:
        raise PermissionDenied
    actor.require_site(site.pk)
    if not 1980 <= year <= timezone.localdate(timezone=site.zone).year or not Period.of_year(site, year).stays:
        raise InputError("year", _("The site had no analyser in that year."))
    Site.objects.select_for_update(no_key=True).get(pk=site.pk)
    if waiting := site.audit_packs.filter(year=year, state=State.PENDING).first():
        return waiting
    pack = AuditPack(site=site, year=year, requested_by=actor)
    pack.job = build.enqueue(pack_id=str(pack.pk))
    return audit.save(actor, pack)


def _pending(pack_id: str) -> AuditPack | None:
    return AuditPack.objects.select_for_update(no_key=True).filter(pk=pack_id, state=State.PENDING).first()


def _give_up(error: str, pack_id: str) -> None:
    if pack := _pending(pack_id):
        audit.change(None, "auditpack.failed", pack, state=State.FAILED, error=error)


@jobs.handler("report.pack", HEAVY, attempts=2, on_failure=_give_up)
def build(pack_id: str) -> None:
    pack = AuditPack.objects.select_related("site", "requested_by").get(pk=pack_id)
    if pack.state != State.PENDING:
        return
    period = Period.of_year(pack.site, pack.year)
    jobs.report_progress(5)
    documents.issue_missing(period, lambda share: jobs.report_progress(5 + 65 * share))
    with TemporaryFile() as target:
        write(target, pack, period, chain.head(), lambda share: jobs.report_progress(70 + 25 * share))
        with files.staged(f"audit-pack-{pack.site.code}-{pack.year}.zip", target) as file:
            _keep(pack_id, file)


@transaction.atomic
def _keep(pack_id: str, file: StoredFile) -> None:
    if pack := _pending(pack_id):  # else another run was first
        files.keep(file)
        audit.change(None, "auditpack.built", pack, state=State.READY, file=file, built_at=timezone.now())
