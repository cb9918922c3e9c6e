from airqa_web import first_run
from apps.core.registry import PANELS, Panel

PANELS["dashboard-top"].append(Panel(0, "first_run.html", first_run.panel))
