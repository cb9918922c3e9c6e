from collections.abc import Callable
from typing import Any, ClassVar

from apps.analysers.parts import Viewpoint
from apps.core.rest.fields import ModelSerializer


class PartSerializer(ModelSerializer):
    # It answers with the reader's part of a record that may span a move. A docstring here would be inherited as the
    # description of each subclass in the OpenAPI schema.

    as_seen: ClassVar[Callable[[Viewpoint, Any], Any]]

    def to_representation(self, instance: Any) -> dict[str, Any]:
        if "viewpoint" not in self.context:
            self.context["viewpoint"] = Viewpoint.of(self.context["request"].user)
        return super().to_representation(type(self).as_seen(self.context["viewpoint"], instance))
