"""Mail shares its worker with alerts, which a server that never answers must not hold up."""

import time
from collections.abc import Sequence

from django.core.mail import EmailMessage
from django.core.mail.backends import smtp

PAUSE_S = 60


class Backend(smtp.EmailBackend):
    """After one mail has waited in vain, the others fail at once for a minute. Their jobs are tried again."""

    paused_until = 0.0

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        started = time.monotonic()
        if started < Backend.paused_until:
            raise TimeoutError("The mail server did not answer in time.")
        try:
            return super().send_messages(email_messages)
        except OSError:
            if self.timeout and time.monotonic() - started >= self.timeout:
                Backend.paused_until = time.monotonic() + PAUSE_S
            raise
