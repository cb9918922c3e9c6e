"""Each site's conditions become its first entry. That holds from the start, so every budget keeps its inputs."""

from django.db import migrations

from apps.core.trail.migrating import add_rows


def start_each_history(apps, schema_editor):
    SiteConditions = apps.get_model("sites", "SiteConditions")
    rows = (
        (SiteConditions(site=site, conditions=site.conditions), f"Conditions at {site.code}", site.pk)
        for site in apps.get_model("sites", "Site").objects.order_by("pk")
    )
    add_rows(apps, rows, "An upgrade moved this into a table of its own.")


class Migration(migrations.Migration):
    dependencies = [("core", "0001_initial"), ("sites", "0003_conditions_history")]

    operations = [migrations.RunPython(start_each_history)]
