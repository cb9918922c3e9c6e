from uuid import uuid4

import pytest
from django.urls import reverse

from apps.core.links import link


@pytest.mark.parametrize(
    ("name", "args"), [("sites", []), ("check", [uuid4()]), ("alert", [7]), ("check-add", ["A.1", "zero_span"])]
)
def test_it_gives_what_django_gives(name, args):
    assert link(name, *args) == reverse(name, args=args)
