from typing import Any

urlpatterns: list[Any] = []
api: list[Any] = []
