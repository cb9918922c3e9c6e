from apps.certificates.approvals import navigation as approvals  # noqa: F401
from apps.certificates.gases import navigation as gas_navigation  # noqa: F401
