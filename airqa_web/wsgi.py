import ctypes
import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")

# glibc gives each thread a heap of its own, each of which would stay as large as its largest request.
_M_ARENA_MAX = -8
if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
    mallopt(_M_ARENA_MAX, 1)

application = get_wsgi_application()

# Loads every view now. What is loaded by then lives for good, so the collector need not walk it during requests.
get_resolver().reverse_dict  # noqa: B018
gc.freeze()
