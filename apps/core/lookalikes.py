"""The question about a code such as `MAIN` beside `main`, which the database takes for two and people for one."""

from typing import Any

from django.db import models
from django.db.models.signals import pre_save
from django.dispatch import receiver
from django.utils.translation import gettext as _

from apps.core import questions
from apps.metrology.lookalikes import first_alike
from apps.metrology.text import quoted

_NAMING_FIELDS = ("code", "username")


def ask_if_alike(field: str, text: str, others: list[str]) -> None:
    if twin := first_alike(text, others):
        question = _("%(new)s is easily taken for %(twin)s, which exists already. Check that you mean a second one.")
        questions.ask(field, question % {"new": quoted(text), "twin": quoted(twin)})


@receiver(pre_save)
def _ask_about_code(sender: type[models.Model], instance: Any, update_fields: Any = None, **_other: Any) -> None:
    """Ask as the row is saved, so that every model with a unique code has the question, when it is renamed too."""
    if not questions.is_listening():
        return
    for field in (field for field in sender._meta.concrete_fields if field.unique and field.name in _NAMING_FIELDS):
        if update_fields is None or field.name in update_fields:
            code, rows = getattr(instance, field.name), sender._default_manager
            if not (instance.pk and rows.filter(pk=instance.pk, **{field.name: code}).exists()):
                ask_if_alike(field.name, code, list(rows.exclude(pk=instance.pk).values_list(field.name, flat=True)))
