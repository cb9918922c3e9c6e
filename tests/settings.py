import os
import tempfile

from tests.support import is_setting

# Whatever installation the shell points at, the tests stay away from it.
for _name in list(filter(is_setting, os.environ)):
    del os.environ[_name]
_data = tempfile.TemporaryDirectory(prefix="airqa-test-")
os.environ["AIRQA_DATA_DIR"] = _data.name

from airqa_web.settings import *  # noqa: E402, F403
from airqa_web.settings import DATA_DIR, DATABASES  # noqa: E402

if os.environ.get("AIRQA_TEST_POSTGRES"):
    # A fixture starts the server and fills in its address; until then this leads nowhere.
    DATABASES["default"] = {"ENGINE": "django.db.backends.postgresql", "NAME": "airqa", "HOST": _data.name}
else:
    # A file, so that threads and the live server each have a connection of their own.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
    DATABASES["default"]["CONN_MAX_AGE"] = 0

DISPATCH_JOBS = False
ALLOW_FLUSH = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
