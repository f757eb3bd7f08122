"""Two pages that judge what is pasted into them, and store nothing."""

import re
from collections.abc import Callable
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import PageForm, form_page, json_field, posted
from federations.chains.doctor import pasted_chain_diagnose
from federations.policies.playground import policies_try
from tenants.web.admin import ScopedAdmin
from tenants.web.widgets import text_area

_EXAMPLE = {
    "metadata": {"openid_relying_party": {"grant_types": ["authorization_code", "implicit"]}},
    "upper": {"openid_relying_party": {"grant_types": {"subset_of": ["authorization_code"]}}},
    "lower": {"openid_relying_party": {"contacts": {"add": ["help@example.org"]}}},
}
_TEMPLATE = "admin/federations/playground.html"
_BETWEEN_TOKENS = re.compile(r"""[\s,"\[\]]+""")


class PlaygroundForm(PageForm):
    metadata = json_field(_("The entity's metadata"), rows=8)
    upper = json_field(_("The anchor's policy"), rows=8)
    lower = json_field(_("An intermediate's policy"), _("Optional. It is merged into the first."))

    def values(self) -> dict[str, Any]:
        given = self.cleaned_data
        return {"metadata": given["metadata"], "policies": [given["upper"], given["lower"]]}


class PastedChainForm(PageForm):
    trust_chain = forms.CharField(
        label=_("Trust chain"),
        widget=text_area(8, "code"),
        help_text=_(
            "A JSON array, or one JWT to a line, from the entity's own up to the anchor's."
        ),
    )
    anchor_keys = json_field(_("The anchor's keys"), _("Optional. A JWK Set."), rows=3)
    at = forms.DateTimeField(
        label=_("Judge as of"),
        required=False,
        help_text=_("For a chain that has expired, a time in UTC such as 2024-10-07 23:50."),
    )
    lenient = forms.BooleanField(label=_("Read older drafts' forms"), required=False)

    def values(self) -> dict[str, Any]:
        tokens = _BETWEEN_TOKENS.split(self.cleaned_data["trust_chain"])
        return self.cleaned_data | {"trust_chain": [each for each in tokens if each]}


def playground_routes(admin: ScopedAdmin[Any]) -> list[URLPattern]:
    def route(address: str, page: Callable[..., HttpResponse], name: str) -> URLPattern:
        def view(request: HttpRequest) -> HttpResponse:
            if not admin.has_view_permission(request):
                raise PermissionDenied
            return page(admin, request)

        return path(address, admin.admin_site.admin_view(view), name=name)

    return [
        route("playground/", _policies_page, "playground"),
        route("examine/", _chain_page, "pasted_chain"),
    ]


def _policies_page(admin: ScopedAdmin[Any], request: HttpRequest) -> HttpResponse:
    form = PlaygroundForm(posted(request), initial=_EXAMPLE)
    form.submit(policies_try)
    shown = {"title": gettext("Policy playground"), "trial": form.outcome}
    return form_page(admin, request, form, template=_TEMPLATE, verb=gettext("Try it"), **shown)


def _chain_page(admin: ScopedAdmin[Any], request: HttpRequest) -> HttpResponse:
    form = PastedChainForm(posted(request))
    form.submit(pasted_chain_diagnose)
    shown = {"title": gettext("Examine a chain"), "diagnosis": form.outcome}
    return form_page(admin, request, form, template=_TEMPLATE, verb=gettext("Examine it"), **shown)
