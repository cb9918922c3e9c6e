from django.urls import path

from apps.core.rest.base import routes
from apps.measurements.api import aggregates, changes, sync
from apps.measurements.api.batches import Batches
from apps.measurements.api.exports import Export
from apps.measurements.api.review import FeedSettings, Flags
from apps.measurements.api.suspects import SuspectPeriods
from apps.measurements.imports import urls as imports
from apps.measurements.ratifications import urls as ratifications
from apps.measurements.views import batches, data, review, suspects, values

urlpatterns = [
    *imports.urlpatterns,
    *ratifications.urlpatterns,
    path("batches/", batches.batches, name="batches"),
    path("batches/<int:pk>/", batches.batch, name="batch"),
    path("batches/<int:pk>/file/", batches.source_file, name="batch-file"),
    path("batches/<int:pk>/undo/", batches.undo, name="batch-undo"),
    path("batches/<int:pk>/rule/", batches.rule, name="batch-rule"),
    *(
        path(f"{of}s/<code>/data/{tail}", view, {"of": of}, name=f"{of}-{name}")
        for of in ("analyser", "site")
        for tail, view, name in (
            ("", data.tab, "data"),
            ("plot/", data.plot, "data-plot"),
            ("values/", values.averages, "values"),
            ("readings/", values.readings, "raw-readings"),
            ("flags/", review.flags, "flags"),
            ("suspect/", review.suspect_periods, "suspect-periods"),
        )
    ),
    path("analysers/<code>/data/flag/", review.flag, name="flag-add"),
    path("analysers/<code>/data/settings/", review.settings, name="feed-edit"),
    path("flags/<int:pk>/lift/", review.lift, name="flag-lift"),
    path("suspect-periods/<int:pk>/", suspects.detail, name="suspect-period"),
    path("suspect-periods/<int:pk>/decide/", suspects.decide, name="suspect-decide"),
]
api = [
    path("changes/", changes.Changes.as_view(), name="changes"),
    path("analysers/<str:code>/readings/", sync.AnalyserReadings.as_view(), name="readings"),
    path("analysers/<str:code>/sync/", sync.SyncPosition.as_view(), name="sync"),
    path("analysers/<str:code>/aggregates/", aggregates.Aggregates.as_view(), name="analyser-aggregates"),
    path("analysers/<str:code>/statistics/", aggregates.Statistics.as_view(), name="analyser-statistics"),
    path("sites/<str:code>/aggregates/", aggregates.Aggregates.as_view(of="site"), name="site-aggregates"),
    path("sites/<str:code>/statistics/", aggregates.Statistics.as_view(of="site"), name="site-statistics"),
    path("analysers/<str:code>/export/", Export.as_view(), name="analyser-export"),
    path("sites/<str:code>/export/", Export.as_view(of="site"), name="site-export"),
    path("analysers/<str:code>/feed/", FeedSettings.as_view(), name="feed"),
    *routes(flags=Flags, suspect_periods=SuspectPeriods),
    *ratifications.api,
    *routes(batches=Batches),
]
