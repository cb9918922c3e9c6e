from django.urls import path

from apps.core.rest.base import routes
from apps.samplers import views
from apps.samplers.api import SamplerResults, SamplerStudies

urlpatterns = [
    path("samplers/", views.studies, name="sampler-studies"),
    path("samplers/add/", views.edit, name="sampler-study-add"),
    path("samplers/calculator/", views.calculator, name="sampler-calculator"),
    path("samplers/<int:pk>/", views.study, name="sampler-study"),
    path("samplers/<int:pk>/edit/", views.edit, name="sampler-study-edit"),
    path("samplers/<int:pk>/delete/", views.delete, name="sampler-study-delete"),
    path("samplers/<int:pk>/calculator/", views.calculator, name="sampler-study-calculator"),
    path("samplers/<int:pk>/record/<test>/", views.record, name="sampler-result-add"),
    path("samplers/<int:pk>/omit/<test>/", views.omit, name="sampler-result-omit"),
    path("samplers/results/<int:pk>/", views.result, name="sampler-result"),
    path("samplers/results/<int:pk>/correct/", views.correct, name="sampler-result-correct"),
    path("samplers/results/<int:pk>/withdraw/", views.withdraw, name="sampler-result-withdraw"),
]
api = routes(sampler_studies=SamplerStudies, sampler_results=SamplerResults)
