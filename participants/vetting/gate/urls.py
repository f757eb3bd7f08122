from django.contrib.auth.decorators import login_required
from django.urls import path, re_path

from participants.vetting.gate import views
from tenants.signin.guards import for_anyone

# Not `for_the_owner`: a session that is confined to the tenant's provider steps up too.
urlpatterns = [
    path("accounts/step-up/", for_anyone(login_required(views.step_up)), name="step_up"),
    re_path(
        r"^accounts/step-up/(?P<uid>[0-9a-f]{24})/$",
        for_anyone(login_required(views.step_up_form)),
        name="step_up_form",
    ),
]
