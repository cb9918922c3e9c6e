"""What a form asks, and REST warns of, about an analyser or a model that seems to be in the register already."""

from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, AnalyserModel, Instrument
from apps.core.lookalikes import ask_if_alike
from apps.core.questions import ask
from apps.metrology.lookalikes import look_alike
from apps.metrology.text import quoted


def ask_about_model(model: AnalyserModel) -> None:
    same_method = AnalyserModel.objects.filter(standard=model.standard)
    if not same_method.filter(pk=model.pk or 0, manufacturer=model.manufacturer, name=model.name).exists():
        ask_if_alike("name", str(model), [str(other) for other in same_method.exclude(pk=model.pk)])


def ask_about_serial_number(analyser: Analyser, stored: Analyser | None) -> None:
    """Ask if another instrument has this serial number, unless the two are known to be of different makers."""
    serial_number = analyser.serial_number
    if not serial_number or (stored and stored.serial_number == serial_number):
        return
    others = Instrument.objects.exclude(pk=analyser.instrument_id).exclude(serial_number="").order_by("code")
    for code, other_number, maker in others.values_list("code", "serial_number", "model__manufacturer"):
        is_other_make = maker and analyser.model and not look_alike(maker, analyser.model.manufacturer)
        if look_alike(serial_number, other_number) and not is_other_make:
            ask("serial_number", repeated_serial_number(other_number, code))
            return


def repeated_serial_number(serial_number: str, holder: str) -> str:
    text = _("%(code)s has the serial number %(number)s already. Check that this is another instrument.")
    return text % {"code": holder, "number": quoted(serial_number)}
