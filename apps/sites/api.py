from typing import Any

from rest_framework import mixins
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.rest.base import changed
from apps.core.rest.fields import ModelSerializer
from apps.core.way_back import Deletable, Renamable
from apps.sites import mistakes, services
from apps.sites.filters import SiteFilter
from apps.sites.forms import IDENTITY, LOCATION, SAMPLING
from apps.sites.models import Site


class SiteSerializer(ModelSerializer):
    class Meta:
        model = Site
        fields = (*IDENTITY, *LOCATION, *SAMPLING, "conditions")


class Sites(mixins.ListModelMixin, mixins.RetrieveModelMixin, Renamable, Deletable):
    """Monitoring sites. `conditions` is shaped as in the `uncertainty` calculator; a change holds from today."""

    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    filterset_class = SiteFilter
    lookup_field = "code"
    ordering = ("code",)
    site_path = "pk"
    renamer, deleter = mistakes.rename_site, mistakes.delete_site

    def create(self, request: Request) -> Response:
        return self.answer(services.save_site(self.user, Site(**self.valid())), 201)

    def partial_update(self, request: Request, **kwargs: Any) -> Response:
        site = self.get_object()
        return self.answer(services.save_site(self.user, changed(site, self.valid(instance=site), fixed=["code"])))
