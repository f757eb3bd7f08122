"""The admin's menu, which follows the operator's work and not the packages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from federations.models import ChangeRequest
from federations.selectors import change_requests_readable
from federations.selectors.oversight import is_overseer
from tenants.access.models import Action
from tenants.access.sessions import request_grants

# Daily work is one click away. The names are those of models, apart from a few pages.
DAILY = ("Federation", "Entity", "Participant", "ChangeRequest", "Import")
GROUPS = (
    (
        "OpenID",
        (
            "TrustChain",
            "TrustMark",
            "TrustMarkType",
            "Superior",
            "HostedEntity",
            "Move",
            "Playground",
        ),
    ),
    ("SAML", ("Feed", "Upstream", "Category", "CategoryGrant")),
    (_("Trust"), ("Incident", "BarredKey", "Waiver", "Registration", "Schema", "Metadata")),
    (
        _("Access"),
        ("Subject", "Invitation", "Group", "Token", "Assurance", "IdentityProvider", "Tenant"),
    ),
    (_("Activity"), ("AuditEntry", "Notice", "Job", "Recipient")),
)
# Every page counts the queue, so it stops here.
LONGEST_COUNT = 999


@dataclass(frozen=True)
class Item:
    label: StrOrPromise
    url: str
    is_current: bool
    count: str = ""


@dataclass(frozen=True)
class Group:
    label: StrOrPromise
    items: Sequence[Item]

    @property
    def is_current(self) -> bool:
        return any(item.is_current for item in self.items)


@dataclass(frozen=True)
class Menu:
    daily: Sequence[Item]
    groups: Sequence[Group]


def menu_of(request: HttpRequest, apps: Sequence[dict[str, Any]]) -> Menu:
    """`apps` is the admin's own list of what the viewer may open."""
    models = (model for app in apps for model in app["models"])
    pages = {model["object_name"]: (model["name"], model["admin_url"]) for model in models}
    if is_overseer(request_grants(request)):
        pages["Incident"] = (gettext("Incidents"), reverse("admin:incident"))
        pages["Playground"] = (gettext("Policy playground"), reverse("admin:playground"))
    if request_grants(request).cover_tenant(Action.ADMIN):
        pages["Assurance"] = (gettext("Level of assurance"), reverse("admin:assurance"))

    def item(name: str) -> Item:
        label, url = pages[name]
        count = _queue_length(request) if name == "ChangeRequest" else ""
        return Item(label, url, request.path.startswith(url), count)

    def items(names: Sequence[str]) -> list[Item]:
        return [item(name) for name in names if name in pages]

    groups = (Group(label, items(names)) for label, names in GROUPS)
    return Menu(items(DAILY), [group for group in groups if group.items])


def _queue_length(request: HttpRequest) -> str:
    queue = change_requests_readable(request_grants(request)).filter(ChangeRequest.OPEN)
    length = queue[: LONGEST_COUNT + 1].count()
    return f"{LONGEST_COUNT}+" if length > LONGEST_COUNT else str(length or "")
