from django.urls import path

from apps.core.rest.base import routes
from apps.uncertainty import views
from apps.uncertainty.api import Budgets
from apps.uncertainty.reviews import views as reviews
from apps.uncertainty.reviews.api import Reviews

urlpatterns = [
    path("budgets/", views.budgets, name="budgets"),
    path("budgets/<int:pk>/", views.budget, name="budget"),
    path("budgets/<int:pk>/what-if/", views.try_changes, name="budget-what-if"),
    path("reviews/", reviews.reviews, name="reviews"),
    path("reviews/<int:pk>/", reviews.review, name="review"),
    path("reviews/<int:pk>/sign-off/", reviews.sign_off, name="review-sign-off"),
    path("reviews/<int:pk>/withdraw-sign-off/", reviews.withdraw_sign_off, name="sign-off-withdraw"),
    path("installations/<int:pk>/uncertainty/state/", views.installation_state, name="review-state"),
    path("analysers/<code>/uncertainty/", views.of_analyser, name="analyser-uncertainty"),
    path("analysers/<code>/uncertainty/compute/", views.request_budget, name="analyser-budget-compute"),
    path("analysers/<code>/uncertainty/state/", views.state, name="analyser-budget-state"),
    path("models/<int:pk>/uncertainty/state/", views.state, name="model-budget-state"),
]
api = routes(budgets=Budgets, yearly_reviews=Reviews)
