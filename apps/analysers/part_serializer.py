from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

from apps.analysers.parts import Viewpoint
from apps.core.rest.fields import ModelSerializer


class PartSerializer(ModelSerializer):
    # It answers with the reader's part of a record that may span a move. A docstring here would be inherited as the
    # description of each subclass in the OpenAPI schema.

    as_seen: ClassVar[Callable[[Viewpoint, Any], Any]]

    @cached_property
    def _viewpoint(self) -> Viewpoint:
        """Return the reader's viewpoint. One serializer shows every row of a list, so they all share it."""
        return Viewpoint.of(self.context["request"].user)

    def to_representation(self, instance: Any) -> dict[str, Any]:
        return super().to_representation(type(self).as_seen(self._viewpoint, instance))
