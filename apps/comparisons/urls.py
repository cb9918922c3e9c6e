from django.urls import path

from apps.comparisons import api as resources
from apps.comparisons.views import overview, results, setup
from apps.core.rest.base import routes

urlpatterns = [
    path("comparisons/", overview.comparisons, name="comparisons"),
    path("comparisons/add/", setup.edit, name="comparison-add"),
    path("comparisons/<int:pk>/", overview.comparison, name="comparison"),
    path("comparisons/<int:pk>/edit/", setup.edit, name="comparison-edit"),
    path("comparisons/<int:pk>/delete/", setup.delete, name="comparison-delete"),
    path("comparisons/<int:pk>/state/", overview.state, name="comparison-state"),
    path("comparisons/<int:pk>/evaluate/", overview.again, name="comparison-again"),
    path("comparisons/<int:pk>/results/", results.on_file, name="comparison-results"),
    path("comparisons/<int:pk>/import/", results.import_results, name="comparison-import"),
    path("comparisons/<int:pk>/template/", results.template, name="comparison-template"),
    path("comparisons/<int:within>/compounds/add/", setup.compound, name="comparison-compound-add"),
    path("comparisons/<int:within>/participants/add/", setup.participant, name="comparison-participant-add"),
    path("comparisons/compounds/<int:pk>/", setup.compound, name="comparison-compound"),
    path("comparisons/compounds/<int:pk>/levels/add/", setup.add_levels, name="comparison-levels-add"),
    path("comparisons/levels/<int:pk>/", setup.level, name="comparison-level"),
    path("comparisons/participants/<int:pk>/", setup.participant, name="comparison-participant"),
    path("comparisons/participants/<int:pk>/results/<int:compound_pk>/", results.grid, name="comparison-grid"),
    path("comparisons/evaluations/<int:pk>/", overview.evaluation, name="comparison-evaluation"),
    *(
        path(f"comparisons/{kind}s/<int:pk>/remove/", setup.remove, {"kind": kind}, name=f"comparison-{kind}-remove")
        for kind in setup.PARTS
    ),
]
api = routes(
    comparisons=resources.Comparisons,
    comparison_compounds=resources.Compounds,
    comparison_levels=resources.Levels,
    comparison_participants=resources.Participants,
    comparison_results=resources.Results,
    comparison_evaluations=resources.Evaluations,
)
