from apps.reports.kinds import KINDS
from apps.reports.models import Report
from apps.reports.services import produce, request_report


def issued(kind, subject, **parameters):
    """Issue a report without running any other waiting job."""
    report = request_report(None, KINDS[kind], subject, **parameters)
    produce(str(report.pk))
    return Report.objects.get(pk=report.pk)


def reasons(api, report):
    """Return why the API calls the report outdated, as one text that is empty while it stands."""
    answer = api.get(f"/api/v1/reports/{report.pk}/").json()
    assert answer["outdated"] is bool(answer["outdated_reasons"])
    return " ".join(answer["outdated_reasons"])


def edit(save, record, *arguments, **values):
    """Store these values through the service `save`."""
    record.refresh_from_db()
    for name, value in values.items():
        setattr(record, name, value)
    return save(None, record, *arguments)
