from django.urls import path

from apps.certificates.gases import views
from apps.certificates.gases.api import GasCertificates, Gases, GasMoves
from apps.core.rest.base import routes

urlpatterns = [
    path("gases/", views.gases, name="gases"),
    path("gases/+/", views.add_gas, name="gas-add"),
    path("gases/<code>/", views.gas, name="gas"),
    path("gases/<code>/edit/", views.edit_gas, name="gas-edit"),
    path("gases/<code>/move/", views.move_gas, name="gas-move"),
    path("gases/<code>/rename/", views.rename_gas, name="gas-rename"),
    path("gases/<code>/delete/", views.delete_gas, name="gas-delete"),
    path("gas-moves/<int:pk>/withdraw/", views.withdraw_move, name="gas-move-withdraw"),
    path("gases/<code>/certify/", views.add_certificate, name="gas-certificate-add"),
    path("gas-certificates/<int:pk>/", views.certificate, name="gas-certificate"),
    path("gas-certificates/<int:pk>/correct/", views.add_certificate, name="gas-certificate-correct"),
    path("gas-certificates/<int:pk>/withdraw/", views.withdraw, name="gas-certificate-withdraw"),
    path("gas-certificates/<int:pk>/assess/", views.assess, name="gas-certificate-assess"),
    path("gas-certificates/<int:pk>/attach/", views.add_scan, name="gas-certificate-attach"),
    path("gas-certificates/<int:pk>/file/", views.scan, name="gas-certificate-file"),
]
api = routes(gases=Gases, gas_moves=GasMoves, gas_certificates=GasCertificates)
