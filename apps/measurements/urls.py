from django.urls import path

from apps.core.rest.base import routes
from apps.measurements.api import aggregates, changes, sync
from apps.measurements.api.batches import Batches
from apps.measurements.views import batches

urlpatterns = [
    path("batches/", batches.batches, name="batches"),
    path("batches/<int:pk>/", batches.batch, name="batch"),
    path("batches/<int:pk>/file/", batches.source_file, name="batch-file"),
    path("batches/<int:pk>/undo/", batches.undo, name="batch-undo"),
    path("batches/<int:pk>/rule/", batches.rule, name="batch-rule"),
    path("analysers/<code>/data/", batches.batches, name="analyser-data"),
]
api = [
    path("changes/", changes.Changes.as_view(), name="changes"),
    path("analysers/<code>/readings/", sync.AnalyserReadings.as_view(), name="readings"),
    path("analysers/<code>/sync/", sync.SyncPosition.as_view(), name="sync"),
    path("analysers/<code>/aggregates/", aggregates.Aggregates.as_view(), name="analyser-aggregates"),
    path("analysers/<code>/statistics/", aggregates.Statistics.as_view(), name="analyser-statistics"),
    path("sites/<code>/aggregates/", aggregates.Aggregates.as_view(of="site"), name="site-aggregates"),
    path("sites/<code>/statistics/", aggregates.Statistics.as_view(of="site"), name="site-statistics"),
    *routes(batches=Batches),
]
