from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.filters import containing
from apps.core.registry import MENU, OLDER_RECORDS, SEARCHES, Link, OlderRecords, Search
from apps.samplers import older
from apps.samplers.models import Study


def _find(user: User, text: str) -> list[tuple[Study, str]]:
    return [(one, one.sampler) for one in containing(Study.objects.all(), text, "code", "sampler", "analyte")[:20]]


MENU["studies"].append(Link(40, _("Diffusive samplers"), "sampler-studies", "flask"))
SEARCHES.append(Search(76, _("Diffusive samplers"), _find))
OLDER_RECORDS.append(OlderRecords(70, _("Sampler studies"), older.find, older.apply))
