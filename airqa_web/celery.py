"""The Celery app. Work lives in database rows, so a message that is lost only delays it."""

import os

from celery import Celery
from django.conf import settings

from apps.core.queues import QUICK

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")

app = Celery("airqa")
app.conf.update(
    task_default_queue=QUICK,
    task_ignore_result=True,
    task_publish_retry=False,
    worker_prefetch_multiplier=1,
    worker_hijack_root_logger=False,
    worker_enable_remote_control=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    beat_schedule={
        "sweep": {"task": "apps.core.tasks.sweep", "schedule": 10, "options": {"expires": 10}},
        "alerts": {"task": "apps.schedule.tasks.tick", "schedule": 20, "options": {"expires": 20}},
    },
)
if settings.REDIS_URL:
    app.conf.broker_url = settings.REDIS_URL
    app.conf.broker_transport_options = {"socket_connect_timeout": 1, "max_retries": 0}
else:
    _folder = settings.DATA_DIR / "broker"
    (_folder / "control").mkdir(parents=True, exist_ok=True)
    app.conf.broker_url = "filesystem://"
    app.conf.broker_transport_options = {
        "data_folder_in": str(_folder),
        "data_folder_out": str(_folder),
        "control_folder": str(_folder / "control"),
        "polling_interval": 0.25,
    }
app.set_default()
app.autodiscover_tasks(lambda: settings.AIRQA_APPS)
