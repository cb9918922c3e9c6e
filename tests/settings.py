import os
import tempfile

_data = tempfile.TemporaryDirectory(prefix="airqa-test-")
os.environ["AIRQA_DATA_DIR"] = _data.name

from airqa_web.settings import *  # noqa: E402, F403

DISPATCH_JOBS = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
