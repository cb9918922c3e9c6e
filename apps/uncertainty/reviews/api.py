from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.models import Analyser
from apps.core.access import MANAGERS, STAFF
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ModelSerializer, ReasonSerializer
from apps.metrology.errors import InputError
from apps.uncertainty.api import BudgetSerializer
from apps.uncertainty.filters import ReviewFilter
from apps.uncertainty.models import REVIEW_STATES, Review, SignOff, years_of
from apps.uncertainty.reviews import services
from apps.uncertainty.reviews.selectors import RELATED


class SignOffSerializer(ModelSerializer):
    signed_by = CodeField(slug_field="username", read_only=True)

    class Meta:
        model = SignOff
        fields = ("budget", "signed_by", "signed_at", "comment")


class ReviewSerializer(ModelSerializer):
    analyser = CodeField(read_only=True)
    site = CodeField(read_only=True)
    state = serializers.CharField(help_text=", ".join(REVIEW_STATES))
    due_on = serializers.DateField()
    sign_off = SignOffSerializer(allow_null=True)
    budget = BudgetSerializer()

    class Meta:
        model = Review
        fields = (
            *("id", "analyser", "site", "installation", "year", "state", "due_on"),
            *("failed_count", "sign_off", "budget"),
        )


class OpenedReviewSerializer(ReviewSerializer):
    others = serializers.SerializerMethodField(help_text="Of the analyser's earlier installations in that year.")

    class Meta(ReviewSerializer.Meta):
        fields = (*ReviewSerializer.Meta.fields, "others")  # type: ignore[assignment]

    @extend_schema_field(ReviewSerializer(many=True))
    def get_others(self, review: Review) -> Any:
        return ReviewSerializer(self.context["others"], many=True).data


class ReviewWantedSerializer(serializers.Serializer[Any]):
    analyser = CodeField(queryset=Analyser.objects.all())
    year = serializers.IntegerField(min_value=1980, max_value=2200)
    installation = serializers.IntegerField(required=False, help_text="By default, its last of that year.")


class SigningSerializer(serializers.Serializer[Any]):
    budget = serializers.IntegerField(help_text="The id of the one that you have read.")
    comment = serializers.CharField(max_length=2000, required=False, allow_blank=True)


class Reviews(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Yearly uncertainty reviews, each with its latest budget."""

    queryset = Review.objects.select_related(*RELATED, "budget__requested_by").prefetch_related("budget__certificates")
    serializer_class = ReviewSerializer
    filterset_class = ReviewFilter
    site_path = "installation__site"
    write_roles = STAFF

    @extend_schema(request=ReviewWantedSerializer, responses=dict.fromkeys((200, 201), OpenedReviewSerializer))
    def create(self, request: Request) -> Response:
        """The up-to-date review of any year: 201 if this opens it. `others` are its other installations' reviews."""
        wanted = self.valid(ReviewWantedSerializer)
        stays = self.user.limit(wanted["analyser"].installations.select_related("site"))
        own = [s for s in stays if wanted["year"] in years_of(s) and wanted.get("installation", s.pk) == s.pk]
        if not own:
            raise InputError("year", "The analyser has no such installation in that year.")
        known = own[-1].reviews.filter(year=wanted["year"]).exists()
        *others, last = (services.review_year(stay, wanted["year"], self.user) for stay in own)
        return Response(OpenedReviewSerializer(last, context={"others": others}).data, 200 if known else 201)

    @extend_schema(request=SigningSerializer)
    @action(["post"], detail=True, url_path="sign-off", write_roles=MANAGERS)
    def sign_off(self, request: Request, pk: str) -> Response:
        """409 if an input has changed since that budget. A missed objective needs a `comment`."""
        found, given = self.get_object(), self.valid(SigningSerializer)
        # In a transaction of its own, so that after a refusal the new budget is there to be read.
        services.review_year(found.installation, found.year)
        return self.answer(services.sign_off(self.user, found, **given))

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, url_path="withdraw-sign-off", write_roles=MANAGERS)
    def withdraw_sign_off(self, request: Request, pk: str) -> Response:
        """Takes its latest sign-off back."""
        return self.answer(services.withdraw_sign_off(self.user, self.get_object(), **self.valid(ReasonSerializer)))
