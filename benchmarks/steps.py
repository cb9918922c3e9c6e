"""Steps that run inside an installation: `python -m benchmarks.steps NAME JSON_ARGUMENTS` prints JSON."""

import json
import os
import sys
from importlib import import_module

import django

if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "airqa_web.settings"
    django.setup()
    module, name = sys.argv[1].split(".")
    print(json.dumps(getattr(import_module(f"benchmarks.inside.{module}"), name)(*json.loads(sys.argv[2]))))
