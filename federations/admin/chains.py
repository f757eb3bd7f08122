"""The list of chains, and the doctor's page about one."""

from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.list_filters import FederationFilter
from federations.chains.doctor import diagnose
from federations.chains.selectors import chains_readable
from federations.chains.services import chain_verify, may_verify
from federations.models import Federation, TrustChain
from federations.selectors import federations_granted
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.web.admin import ScopedAdmin, choice_filter

_BADGES = {"valid": "active", "at_risk": "warning", "broken": "error"}


@admin.register(TrustChain)
class TrustChainAdmin(ScopedAdmin[TrustChain]):
    list_display = ["subject", "federation", "verdict", "cause", "checked_at"]
    list_filter = [choice_filter("state", TrustChain.State), FederationFilter]
    search_fields = identifier_fields = ["subject"]
    ordering = ["-pk"]

    def readable(self, grants: Grants) -> QuerySet[TrustChain]:
        return chains_readable(grants).defer("configuration", "statement", "display", "marks")

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return federations_granted(request_grants(request), Action.READ).exists()

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        chain = self.record_or_404(request, object_id)
        url = reverse("admin:federation_chain", args=[chain.federation_id])
        return redirect(f"{url}?{urlencode({'sub': chain.subject})}")

    @admin.display(description=_("state"), ordering="state")
    def verdict(self, chain: TrustChain) -> str:
        badge = _BADGES.get(chain.state, "")
        return format_html('<span class="badge {}">{}</span>', badge, chain.get_state_display())


def chain_page(
    admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation
) -> HttpResponse:
    grants = request_grants(request)
    subject = request.GET.get("sub", "").strip()[:MAX_URL_LENGTH]
    anchor, may_check = request.GET.get("anchor", ""), may_verify(grants, federation, subject)
    if not (may_check or grants.allow(Action.READ, federation)):
        raise PermissionDenied
    diagnosis, refusals = None, []
    try:
        if request.method == "POST":
            about: dict[str, Any] = {"federation": federation, "subject": subject, "anchor": anchor}
            diagnosis = chain_verify(actor=request_actor(request), **about)
        elif subject:
            diagnosis = diagnose(federation, subject, anchor=anchor)
    except ValidationError as refusal:
        refusals = refusal.messages
    return admin.page(
        request,
        "admin/federations/chain.html",
        title=gettext("Chain doctor"),
        original=federation,
        about=federation,
        subject=subject,
        anchor=anchor,
        superiors=federation.superiors.order_by("pk"),
        diagnosis=diagnosis,
        refusals=refusals,
        may_check=may_check,
    )
