"""Settings, all from the environment. docs/operations.md lists them."""

import os
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from airqa_web import api_welcome, environment

django_stubs_ext.monkeypatch()
env = environ.Env()
# NumPy would start a thread for each core in every process, and nothing here multiplies large matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DATA_DIR = environment.data_dir()
SECRET_KEY = env.str("AIRQA_SECRET_KEY", "") or environment.secret_key(DATA_DIR)
DEBUG = env.bool("AIRQA_DEBUG", False)
# The address that users type; mails and the calendar feed link to it.
BASE_URL = env.str("AIRQA_BASE_URL", "http://127.0.0.1:8000").rstrip("/")
_base = urlsplit(BASE_URL)
ALLOWED_HOSTS = [*env.list("AIRQA_ALLOWED_HOSTS", default=["127.0.0.1", "localhost"]), _base.hostname or "localhost"]
METRICS_TOKEN = env.str("AIRQA_METRICS_TOKEN", "")

# AirQA speaks no TLS itself, so an https address means that a proxy stands before it.
BEHIND_PROXY = _base.scheme == "https"
if BEHIND_PROXY:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_SSL_HOST = _base.netloc
    SECURE_REDIRECT_EXEMPT = [r"^healthz", r"^metrics$"]
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    CSRF_TRUSTED_ORIGINS = [f"https://{_base.netloc}"]

# Lowest layer first.
AIRQA_APPS = [
    "apps.core",
    "apps.accounts",
    "apps.sites",
    "apps.analysers",
    "apps.certificates",
    "apps.calibrations",
    "apps.schedule",
    "apps.faults",
    "apps.visits",
    "apps.control_charts",
    "apps.measurements",
    "apps.uncertainty",
    "apps.comparisons",
    "apps.surveillance",
    "apps.samplers",
    "apps.reports",
    "airqa_web",
]
INSTALLED_APPS = [
    *AIRQA_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_filters",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "apps.core.security.client_address",
    "airqa_web.logs.request_lines",
    "apps.core.security.content_security_policy",
    "django.middleware.security.SecurityMiddleware",
    "airqa_web.assets.StaticFiles",
    "apps.core.middleware.refuse_unusable_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
    "apps.core.codes.FollowFormerCodes",
]
ROOT_URLCONF = "airqa_web.urls"
WSGI_APPLICATION = "airqa_web.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [environment.ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["django.templatetags.i18n", "django.templatetags.static", "apps.core.templatetags.ui"],
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"

if env.str("DATABASE_URL", ""):
    DATABASES = {"default": env.db_url("DATABASE_URL")}
else:
    DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "airqa.sqlite3"}}
DATABASES["default"] |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # A transaction that takes the write lock at its start waits for it; a later upgrade would fail.
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "apps.accounts.sessions.Backend"]
SESSION_ENGINE = "apps.accounts.sessions"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "dashboard"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "accounts/locked_out.html"
AXES_RESET_ON_SUCCESS = True
AXES_DISABLE_ACCESS_LOG = True
AXES_VERBOSE = False

LANGUAGE_CODE = env.str("AIRQA_LANGUAGE", "en-gb")
# Looking every string up costs time, and English needs none of it.
USE_I18N = LANGUAGE_CODE != "en-gb"
LOCALE_PATHS = [DATA_DIR / "locale"]
# For times that belong to no site.
TIME_ZONE = env.str("AIRQA_TIME_ZONE", "UTC")
USE_TZ = True

_PLOTLY = Path(str(getattr(find_spec("plotly"), "origin", ""))).parent / "package_data"
STATIC_RELEASE = environment.static_release()
STATIC_URL = f"/static/{STATIC_RELEASE}/"
STATICFILES_DIRS = [environment.ASSETS / "static", ("plotly", _PLOTLY)]
WHITENOISE_USE_FINDERS = True

DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * 2**20
MAX_REQUEST_BYTES = 512 * 2**20

if env.str("EMAIL_URL", ""):
    vars().update(env.email_url("EMAIL_URL"))
    if env.str("EMAIL_URL").startswith("smtp"):
        EMAIL_BACKEND = "airqa_web.mail.Backend"
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("AIRQA_MAIL_FROM", "AirQA <airqa@localhost>")

REDIS_URL = env.str("REDIS_URL", "")
TICK_S = max(env.int("AIRQA_TICK_S", 20), 2)
# False leaves jobs for `apps.core.jobs.run_pending`.
DISPATCH_JOBS = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "apps.accounts.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["apps.core.rest.policies.HasRole", "apps.visits.guard.IsAuthor"],
    "DEFAULT_PARSER_CLASSES": ["apps.core.rest.parsers.BoundedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "apps.core.rest.policies.Pages",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "apps.core.rest.errors.handle",
    "COERCE_DECIMAL_TO_STRING": False,
}
FILTERS_EMPTY_CHOICE_LABEL = "Any"
SPECTACULAR_SETTINGS = {
    "TITLE": "AirQA REST API",
    "DESCRIPTION": api_welcome.TEXT,
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "docExpansion": "none", "defaultModelsExpandDepth": -1},
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    # Many resources have a `kind` or a `state`; inline enums spare each a global name.
    "POSTPROCESSING_HOOKS": ["apps.core.rest.schema.add_errors"],
}

_log_format = env.str("AIRQA_LOG_FORMAT", "text")
if _log_format not in ("text", "json"):
    raise ValueError("AIRQA_LOG_FORMAT is text or json.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "{asctime} {levelname} {name} {message}", "style": "{"},
        "json": {"()": "airqa_web.logs.JsonFormatter"},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": _log_format}},
    "root": {"handlers": ["stderr"], "level": env.str("AIRQA_LOG_LEVEL", "WARNING")},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "airqa.request": {"level": "INFO" if _log_format == "json" else "NOTSET"},
    },
}
