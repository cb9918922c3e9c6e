"""Due dates as an iCalendar feed."""

from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from apps.schedule.models import Due


def feed(dues: Iterable[Due]) -> bytes:
    from icalendar import Calendar, Event

    calendar = Calendar({"prodid": "-//AirQA//Due checks//EN", "version": "2.0", "x-wr-calname": "AirQA"})
    now = timezone.now()
    for due in dues:
        event = Event()
        # The same id while the date moves, so that a calendar moves the entry and does not add one.
        event.add("uid", f"{due.analyser_id}-{due.kind}@airqa")
        event.add("dtstamp", now)
        event.add("dtstart", due.due_on)
        event.add("dtend", due.due_on + timedelta(days=1))
        event.add("summary", str(due))
        event.add("location", str(due.site))
        event.add("description", due.get_reason_display())
        event.add("url", settings.BASE_URL + due.analyser.get_absolute_url())
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return calendar.to_ical()
