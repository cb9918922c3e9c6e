"""The Celery app. Work lives in database rows, so a message that is lost only delays it."""

import os
import sys
from typing import Any

from celery import Celery, signals
from django.conf import settings

from apps.core.queues import QUICK

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")


def _every(seconds: int, task: str) -> dict[str, Any]:
    # Redis would keep every repeat while no worker runs; the folder keeps one, which must then not expire.
    return {"task": task, "schedule": seconds, "options": {"expires": seconds} if settings.REDIS_URL else {}}


# Celery's Django fixup gives each task a fresh database connection. It also puts the working
# directory first on the path, where any file of the user's could stand in for a module.
_path = sys.path.copy()
app = Celery("airqa")
sys.path[:] = _path

app.conf.update(
    task_default_queue=QUICK,
    task_ignore_result=True,
    task_publish_retry=False,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=True,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    beat_scheduler="airqa_web.scheduler:Scheduler",
    beat_schedule={
        "sweep": _every(settings.TICK_S // 2, "apps.core.tasks.sweep"),
        "alerts": _every(settings.TICK_S, "apps.schedule.tasks.tick"),
    },
)
# Unlike `broker_url`, these do not give way to another program's CELERY_BROKER_URL.
app.conf.broker_read_url = app.conf.broker_write_url = settings.REDIS_URL or "localhost"
if settings.REDIS_URL:
    app.conf.broker_transport_options = {"socket_connect_timeout": 1, "socket_timeout": 2, "max_retries": 0}
    # The sweep redelivers. With acknowledgements kept in Redis, one that fails stops its worker for good.
    app.conf.broker_transport_options["ack_emulation"] = False
else:
    app.conf.broker_transport = "airqa_web.broker:Transport"
    app.conf.broker_transport_options = {"folder": str(settings.DATA_DIR / "broker")}
app.set_default()
app.autodiscover_tasks(lambda: settings.AIRQA_APPS)


@signals.setup_logging.connect
def _keep_djangos_logging(**kwargs: Any) -> None:
    """Celery leaves logging alone when this signal has a receiver."""
