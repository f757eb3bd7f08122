"""The page on which a federation chooses who may ask each endpoint."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from entities.openid.endpoints import ENDPOINTS
from federations.admin.pages import PageForm, form_page, posted
from federations.models import Federation
from federations.services.endpoint_settings import (
    Authentication,
    authentication_of,
    endpoint_settings_set,
)
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin

ENDPOINT_FIELDS = (
    "reads_old_forms",
    "endpoints_demanding_authentication",
    "endpoints_accepting_authentication",
)


class EndpointsForm(PageForm):
    def __init__(self, data: Any, federation: Federation) -> None:
        super().__init__(data)
        present = authentication_of(federation)
        for endpoint in ENDPOINTS:
            self.fields[endpoint.name] = forms.ChoiceField(
                label=endpoint.path, choices=Authentication.choices, initial=present[endpoint.name]
            )
        lenient: Any = Federation._meta.get_field("reads_old_forms")
        self.fields["reads_old_forms"] = lenient.formfield(initial=federation.reads_old_forms)

    def values(self) -> dict[str, Any]:
        chosen = {each.name: self.cleaned_data[each.name] for each in ENDPOINTS}
        return {"authentication": chosen, "reads_old_forms": self.cleaned_data["reads_old_forms"]}


def endpoints_page(
    admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation
) -> HttpResponse:
    grants = request_grants(request)
    grants.require(Action.WRITE if request.method == "POST" else Action.READ, federation)
    form = EndpointsForm(posted(request), federation)
    if form.submit(endpoint_settings_set, actor=request_actor(request), federation=federation):
        messages.success(request, gettext("The configuration now advertises this."))
        return redirect(request.path)
    return form_page(
        admin,
        request,
        form,
        title=gettext("Endpoints"),
        verb=grants.allow(Action.WRITE, federation) and gettext("Save"),
        original=federation,
        explanation=gettext(
            "Members, superiors and entities with a valid chain can authenticate with "
            "private_key_jwt. Much software cannot, so demanding it at fetch or resolve stops its "
            "logins."
        ),
    )
