from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.rest.fields import CodeField
from apps.measurements.api.review import Judgements, OfAnalyserSerializer
from apps.measurements.models import Ratification
from apps.measurements.ratifications import services


class RatificationSerializer(OfAnalyserSerializer):
    ratified_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    note = serializers.CharField(max_length=2000, required=False, allow_blank=True)

    class Meta:
        model = Ratification
        fields = ("id", "analyser", "site", "first_day", "last_day", "note", "ratified_by", "ratified_at", "lapsed_at")
        read_only_fields = ("ratified_at", "lapsed_at")


class Ratifications(Judgements):
    """Days, in the site's standard time, that a manager has declared final."""

    queryset = Ratification.objects.select_related("analyser", "site", "ratified_by")
    serializer_class = RatificationSerializer

    def create(self, request: Request) -> Response:
        return self.answer(services.ratify(self.user, **self.valid()), 201)
