"""What the sampler, its leaflet and the method must say: 6.2.5 to 6.2.7 and 6.3.4."""

from apps.metrology.inputs import Field
from apps.metrology.samplers.spec import Procedure, Trial
from apps.metrology.text import gettext_noop as _


def _checklist(key: str, label: str, clause: str, **points: str) -> Procedure:
    def formula(t: Trial) -> None:
        t.judge(_("Points met"), sum(t.data[name] for name in points), "≥", len(points), "", clause)

    fields = tuple(Field(name, text, "flag") for name, text in points.items())
    return Procedure(key, label, clause, formula, fields, _("An inspection. Every point must be met."))


CHECKLISTS = (
    _checklist(
        "marking",
        _("Marking"),
        "6.2.5, 6.2.6",
        label_area=_("Room to identify the sample"),
        manufacturer=_("Manufacturer, on the sampler itself"),
        product=_("Product, on the sampler itself"),
        batch=_("Batch, on sampler or pack"),
        shelf_life=_("Shelf life, if it has one, on sampler or pack"),
        standard=_("“EN 838”, on sampler or pack"),
    ),
    _checklist(
        "instructions",
        _("Instructions for use"),
        "6.2.7",
        language=_("In the languages of the market"),
        use=_("What it is meant for"),
        blank=_("Blank, if it is meant for one substance"),
        uptake_rates=_("Nominal uptake rates"),
        handling=_("Handling, opening and closing"),
        principle=_("Principle, here or in further literature"),
        storage=_("Storage and transport"),
        velocity=_("Range of air velocity"),
        orientation=_("Orientation"),
        hazards=_("Hazards and disposal"),
    ),
    _checklist(
        "description",
        _("Method description"),
        "6.3.1.1, 6.3.4",
        principle=_("Principle"),
        agents=_("Agents covered"),
        technique=_("Analytical technique"),
        ranges=_("Working ranges"),
        sampling_time=_("A sampling time that suits up to 2 LV"),
        partly_validated=_("Agents that it suits without full validation"),
        unsuitable=_("Agents that it does not suit"),
        effective=_("Agents for which it is proven"),
        conditions=_("Concentrations, volumes, rates, times and climate in which it meets EN 482"),
        quantification=_("Quantification limits"),
        interferences=_("Interferences, and how to lessen them"),
        sampler=_("Calls for a sampler that meets EN 838"),
        instruments=_("What the instruments must do"),
        reagents=_("Quality of the reagents"),
        safety=_("Hazards of reagents and equipment"),
    ),
)
