from django.urls import path

from apps.accounts import views
from apps.accounts.devices import LogIn, LogOut
from apps.accounts.forms import LoginForm
from apps.core.access import public

urlpatterns = [
    path("login/", public(LogIn.as_view(template_name="accounts/login.html", form_class=LoginForm)), name="login"),
    path("logout/", public(LogOut.as_view()), name="logout"),
    path("password/", views.change_password, name="password"),
    path("users/", views.users, name="users"),
    path("users/add/", views.edit_user, name="user-add"),
    path("users/<int:pk>/", views.user, name="user"),
    path("users/<int:pk>/edit/", views.edit_user, name="user-edit"),
    path("users/<int:pk>/password/", views.reset_password, name="user-password"),
    path("users/<int:pk>/unlock/", views.unlock, name="user-unlock"),
    path("users/<int:pk>/tokens/add/", views.add_token, name="token-add"),
    path("tokens/<int:pk>/revoke/", views.revoke_token, name="token-revoke"),
]
