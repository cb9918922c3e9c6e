from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import User
from apps.analysers.selectors import analysers_for
from apps.calibrations.selectors import visible
from apps.core.access import STAFF
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ModelSerializer, ReasonSerializer
from apps.metrology.errors import InputError
from apps.schedule.filters import AlertFilter, DueFilter, ReminderFilter
from apps.schedule.models import Alert, Due, Reminder
from apps.schedule.selectors import reminders_for, with_notes
from apps.schedule.services import alerts
from apps.sites.selectors import sites_for


class DueSerializer(ModelSerializer):
    analyser = CodeField(read_only=True)
    site = CodeField(read_only=True)
    state = serializers.ChoiceField(Due.State.choices)

    class Meta:
        model = Due
        fields = ("analyser", "site", "kind", "due_on", "state", "reason", "last_on", "last_check")


class Dues(mixins.ListModelMixin, Resource):
    """What each analyser in service owes next. `due_on` is a date at the site."""

    queryset = Due.objects.select_related("analyser", "site")
    serializer_class = DueSerializer
    filterset_class = DueFilter
    site_path = "site"

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """The last page ends with the surveillance tests and calibrations that stack monitors owe."""
        response = super().list(request, *args, **kwargs)
        owed = ReminderFilter(request.query_params, reminders_for(self.user).filter(kind__in=Reminder.OF_ANALYSER))
        if response.data["next"] is None and owed.is_valid():
            response.data["results"] += self.get_serializer([_as_due(one) for one in owed.qs], many=True).data
        if not response.data["results"]:
            _require_known(request, self.user)
        return response


def _require_known(request: Request, user: User) -> None:
    """A mistyped code must not read as "nothing is due"."""
    for name, known in (("analyser", analysers_for(user)), ("site", sites_for(user))):
        if (code := request.query_params.get(name, "").strip()) and not known.filter(code__known_as=code).exists():
            raise InputError(name, _("Nothing has the code %s.") % code)


def _as_due(one: Reminder) -> Due:
    reason = Due.Reason.INTERVAL if one.kind == Reminder.Kind.SURVEILLANCE_TEST else Due.Reason.REMEDY
    shared = ("analyser", "site", "kind", "due_on", "soon_at", "overdue_at")
    return Due(reason=reason, **{name: getattr(one, name) for name in shared})


class ReminderSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)
    site = CodeField(read_only=True, allow_null=True)
    state = serializers.CharField(help_text="As in `due/`.")
    url = serializers.CharField(source="path", help_text="Of the page that deals with it.")

    class Meta:
        model = Reminder
        fields = ("kind", "title", "analyser", "site", "due_on", "state", "detail", "url")


class Reminders(mixins.ListModelMixin, Resource):
    """What falls due besides checks: the expiry and verification of gases, and yearly reviews."""

    queryset = Reminder.objects.select_related("analyser", "site")
    serializer_class = ReminderSerializer
    filterset_class = ReminderFilter
    site_path = "site"


class AlertSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)
    site = CodeField(read_only=True, allow_null=True)
    acknowledged_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    state = serializers.ChoiceField(["new", "escalated", "acknowledged", "cleared"])
    note = serializers.CharField(read_only=True, help_text="Given with its acknowledgement.")

    class Meta:
        model = Alert
        fields = (
            *("id", "kind", "state", "analyser", "site", "title", "detail", "raised_at"),
            *("acknowledged_at", "acknowledged_by", "note", "escalations", "cleared_at"),
        )


class AcknowledgeSerializer(serializers.Serializer[Any]):
    note = serializers.CharField(max_length=2000, required=False, allow_blank=True)


class Alerts(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Alerts, newest first. `state=open` leaves out the cleared ones."""

    queryset = with_notes(Alert.objects.select_related("analyser", "site", "acknowledged_by"))
    serializer_class = AlertSerializer
    filterset_class = AlertFilter
    ordering = ("-pk",)

    def visible(self, rows: Any) -> Any:
        return visible(self.user, rows)

    @extend_schema(request=AcknowledgeSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def acknowledge(self, request: Request, pk: str) -> Response:
        """Stops its escalation."""
        alerts.acknowledge(
            self.user, Alert.objects.filter(pk=self.get_object().pk), **self.valid(AcknowledgeSerializer)
        )
        return self.answer(self.get_object())

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, url_path="withdraw-acknowledgement", url_name="unacknowledge", write_roles=STAFF)
    def withdraw_acknowledgement(self, request: Request, pk: str) -> Response:
        """Lets it escalate again."""
        alerts.withdraw_acknowledgement(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())
