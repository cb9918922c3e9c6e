"""Due dates as an iCalendar feed."""

from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from apps.schedule.models import Due, Reminder


def feed(dues: Iterable[Due], reminders: Iterable[Reminder] = ()) -> bytes:
    from icalendar import Calendar, Event

    calendar = Calendar({"prodid": "-//AirQA//Due checks//EN", "version": "2.0", "x-wr-calname": "AirQA"})
    now = timezone.now()

    def add(due: Due | Reminder, owner: object, description: str, path: str) -> None:
        event = Event()
        # The same id while the date moves, so that a calendar moves the entry and does not add one.
        event.add("uid", f"{owner}-{due.kind}@airqa")
        event.add("dtstamp", now)
        event.add("dtstart", due.due_on)
        event.add("dtend", due.due_on + timedelta(days=1))
        event.add("summary", str(due))
        event.add("location", str(due.site or ""))
        event.add("description", description)
        event.add("url", settings.BASE_URL + path)
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)

    for due in dues:
        add(due, due.analyser_id, due.get_reason_display(), due.analyser.get_absolute_url())
    for one in reminders:
        add(one, one.subject, one.detail, one.path)
    return calendar.to_ical()
