"""The latest site budget of each installation and year keeps its verdict. See `apps.uncertainty.older`."""

from django.db import migrations
from django.db.models import Max


def mark_the_latest(apps, schema_editor):
    OlderBudget = apps.get_model("uncertainty", "OlderBudget")
    budgets = apps.get_model("uncertainty", "Budget").objects.exclude(installation=None).order_by()
    latest = budgets.values("installation", "review_year").annotate(last=Max("pk")).values_list("last", flat=True)
    OlderBudget.objects.bulk_create([OlderBudget(budget_id=pk) for pk in latest], batch_size=500)


class Migration(migrations.Migration):
    dependencies = [("uncertainty", "0002_evidence")]

    operations = [migrations.RunPython(mark_the_latest)]
