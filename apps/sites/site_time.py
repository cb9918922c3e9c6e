"""The time field of a form in which the site is chosen too."""

import json
from datetime import datetime, tzinfo
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from apps.core.fields import LocalTimeInput, read_clock


class SiteTimeInput(LocalTimeInput):
    """It sends the offered instant along, which stays the same whichever site is chosen afterwards."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        html = super().render(name, value, attrs, renderer)
        given = value if isinstance(value, datetime) else read_clock(value)
        if given is None or given.tzinfo is None or f'name="{name}_meant"' in html:
            return html
        instant = given.astimezone(self.zone).isoformat()
        return format_html('{}<input type="hidden" name="{}_meant" value="{}">', html, name, instant)


def use_clock_of_chosen_site(form: forms.BaseForm, name: str, otherwise: tzinfo) -> None:
    """Read the time field `name` on the clock of the form's `site`, or in the zone `otherwise` while it has none."""
    sites: Any = form.fields["site"]
    field: Any = form.fields[name]
    try:
        chosen = sites.to_python(form["site"].value())
    except ValidationError:
        chosen = None
    zones = {"": str(otherwise)} | {str(sites.prepare_value(site)): site.time_zone for site in sites.queryset}
    help_text = _("Local time, %s. It follows the site that you choose.")
    field.widget = SiteTimeInput({"data-zones": json.dumps(zones), "data-help": help_text})
    field.use_zone(chosen.zone if chosen else otherwise)
    field.help_text = help_text % field.zone
    if len(set(zones.values())) > 1:
        sites.label_from_instance = lambda site: f"{site} ({site.time_zone})"
