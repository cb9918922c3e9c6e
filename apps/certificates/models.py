"""Each half of the app keeps its own tables; Django finds them here."""

from apps.certificates.approvals import models as approval_models  # noqa: F401
from apps.certificates.gases import models as gas_models  # noqa: F401
