"""Test data, made through the real services."""

import json
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.utils import timezone

from apps.accounts.models import User
from apps.accounts.services import save_user
from apps.analysers.models import Analyser, AnalyserModel
from apps.analysers.services import save_analyser, save_model
from apps.calibrations.models import LogEntry
from apps.calibrations.services.checks import Entry, record_check
from apps.calibrations.services.logbook import add_entry
from apps.sites.models import Site
from apps.sites.services import save_site

CO, BENZENE = "en14626", "en14662-3"
INSTALLED = datetime(2024, 1, 10, 9, tzinfo=UTC)
VECTORS = Path(__file__).parent / "vectors"


def at(text):
    """An instant; UTC unless it says otherwise, and noon if only a day is given."""
    if isinstance(text, datetime):
        return text
    instant = datetime.fromisoformat(text if len(text) > 10 else f"{text}T12:00")
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


def days_ago(days):
    return timezone.now() - timedelta(days=days)


def vector(file, name):
    cases = json.loads((VECTORS / f"{file}.json").read_text())
    return deepcopy(next(case for case in cases if case["name"].startswith(name)))


def make_user(role, name=None, sites=(), **fields):
    return save_user(None, User(username=name or role, role=role, **fields), sites)


def make_site(code="S1", time_zone="Europe/Berlin", **fields):
    return save_site(None, Site(code=code, time_zone=time_zone, **{"name": f"Site {code}", **fields}))


def make_model(standard=CO, **fields):
    """With the characteristics of the standard's own example in F.4."""
    example = vector("uncertainty", "EN 14626 F.4" if standard == CO else "EN 14662-3 F.4")["input"]
    fields = {"manufacturer": "Maker", "name": standard, "characteristics": example["characteristics"], **fields}
    return save_model(None, AnalyserModel(standard=standard, **fields))


def make_analyser(code="A1", standard=CO, site=None, installed_at=INSTALLED, **fields):
    """Without a site it is a spare."""
    return save_analyser(None, Analyser(code=code, standard=standard, **fields), site, site and at(installed_at))


def record(analyser, kind, when, data=None, actor=None, **fields):
    data = passing_data(analyser, kind) if data is None else data
    return record_check(actor, Entry(analyser, kind, at(when), data, **fields))


def zero_span(analyser, when, zero=0, span=60, **more):
    return record(analyser, "zero_span", when, {"zero": zero, "span": span, **more})


def log(subject, kind, when, text="Noted."):
    entry = LogEntry(kind=kind, performed_at=at(when), text=text, **{subject._meta.model_name: subject})
    return add_entry(None, entry)[0]


def passing_data(analyser, kind):
    is_co = analyser.standard == CO
    spec = analyser.method.checks[kind]
    pair = {"reference": 10, "measured": 9.95}
    special = {
        "zero_span": {"zero": 0, "span": 60 if is_co else 37},
        "calibration": vector("check", "CO calibration" if is_co else "benzene calibration")["input"]["data"],
        "lack_of_fit": vector("check", "CO linear, at" if is_co else "benzene over 5 %")["input"]["data"],
        "repeatability": {"readings": [0.5, 0.52, 0.48, 0.5, 0.53, 0.47, 0.5, 0.51, 0.49, 0.5, 0.5]},
        "gas_verification": {"zero": 0.0, "span": 60, "certified": 60},
        "filter": pair,
        "sampling_line": pair,
        "manifold_efficiency": pair,
        "filter_lifetime": {"steps": [{"age_days": 365, **pair}]},
        "manifold_pressure": {"pressure_drop": 0.2, "sensitivity": 0.1, "sensitivity_at": 70},
        "installation": {field.name: True for field in spec.fields},
        "data_transmission": {"displayed": [1.2], "logged": [1.2], "tolerance": 0},
    }
    return special.get(kind, {})
