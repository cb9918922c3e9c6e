import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from apps.core import heap

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")

heap.configure()
application = get_wsgi_application()

# Loads every view now. What is loaded by then lives for good, so the collector need not walk it during requests.
get_resolver().reverse_dict  # noqa: B018
gc.freeze()
