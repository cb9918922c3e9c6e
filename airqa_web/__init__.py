"""The installation as a whole: settings, URLs, the Celery app, the command and the demo."""
