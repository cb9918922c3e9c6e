from apps.certificates.approvals import navigation as approvals  # noqa: F401
