"""A list or object in a request is counted before its items are looked at, and its errors are few."""

import pytest
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers

from apps.core.rest.fields import DictField, ListField, NumberField


def errors_of(field, value):
    with pytest.raises(serializers.ValidationError) as caught:
        field.run_validation(value)
    return caught.value.detail


def test_too_many_items_give_one_error():
    assert errors_of(ListField(child=NumberField(), max_length=3), ["x"] * 4) == [
        "Ensure this field has no more than 3 elements."
    ]
    assert errors_of(DictField(child=NumberField()), {str(n): "x" for n in range(1001)}) == [
        "Ensure this field has no more than 1000 keys."
    ]


def test_the_first_twenty_bad_items_are_named():
    assert list(errors_of(ListField(child=NumberField(), max_length=100), [1, "x"] * 50)) == list(range(1, 40, 2))
    keys = [f"k{n}" for n in range(1000)]
    assert list(errors_of(DictField(child=NumberField()), dict.fromkeys(keys, "x"))) == keys[:20]


def test_good_items_up_to_the_limit_keep_their_order():
    assert ListField(child=NumberField(), max_length=3).run_validation(["2.5", 1, 1]) == [2.5, 1, 1]
    assert DictField(child=NumberField()).run_validation({"b": "2.5", "a": 1}) == {"b": 2.5, "a": 1}


def test_no_request_takes_a_list_or_object_of_drfs_own(db, monkeypatch):
    taken, describe = [], AutoSchema._map_serializer_field

    def note(self, field, direction, *args, **options):
        if direction == "request" and not field.read_only:
            taken.append(field)
        return describe(self, field, direction, *args, **options)

    monkeypatch.setattr(AutoSchema, "_map_serializer_field", note)
    SchemaGenerator().get_schema(public=True)
    own = serializers.ListField | serializers.DictField | serializers.ListSerializer | serializers.ManyRelatedField
    collections = [field for field in taken if isinstance(field, own)]
    assert {"ids", "replicates", "limits"} <= {field.field_name for field in collections}
    assert [(one.parent, one.field_name) for one in collections if not isinstance(one, ListField | DictField)] == []
