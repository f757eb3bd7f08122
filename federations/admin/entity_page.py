"""What an entity's page shows above its form, and the small pages behind its buttons."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import CachedConfiguration, Entity
from federations.admin.documents import document_context
from federations.admin.status_changes import STATUS_CHANGES, StatusChange, status_change_page
from federations.checks.appraisal import request_appraise
from federations.checks.selectors import registration_remarks
from federations.models import ChangeRequest, Federation, Registration
from federations.selectors import (
    change_requests_readable,
    participants_readable,
    registrations_readable,
    statement_document,
    statement_url,
)
from federations.selectors.revisions import latest_readable
from federations.services.entities import entity_configuration_reread
from federations.services.transfers import may_transfer
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.doors.key_facts import key_summary
from tenants.web.admin import ScopedAdmin, role_links

_ACTION_LABELS = {
    "suspend": _("Suspend selected entities"),
    "reinstate": _("Reinstate selected entities"),
    "revoke": _("Revoke selected entities"),
}
_BUTTON_LABELS = {"suspend": _("Suspend"), "reinstate": _("Reinstate"), "revoke": _("Revoke")}


def entity_overview(request: HttpRequest, entity: Any) -> dict[str, Any]:
    """The entity carries the registrations that the viewer may read as `shown`."""
    grants = request_grants(request)
    latest = latest_readable(grants, entity)
    waiting = change_requests_readable(grants).filter(ChangeRequest.OPEN, revision__entity=entity)
    owners = participants_readable(grants).filter(pk=entity.participant_id or 0)
    return {
        **role_links(request, entity),
        "latest": latest,
        "keys": [key_summary(key) for key in latest.jwks["keys"]] if latest.jwks else [],
        "saml": latest.content.saml,
        "own": CachedConfiguration.objects.filter(entity=entity).first(),
        "may_read_owner": owners.exists(),
        "may_transfer": may_transfer(request_actor(request), grants, entity),
        "waiting": waiting.select_related("federation", "revision", "subject").order_by("pk"),
        "standings": [_standing(grants, registration) for registration in entity.shown],
    }


def outcome_tell(request: HttpRequest, entity: Entity, federation: Federation) -> None:
    """What the page of an entity that was just added would have said, as messages."""
    remarks = []
    for waiting in federation.change_requests.filter(ChangeRequest.OPEN, entity=entity):
        news = gettext("%(entity)s is published once a second person approves.")
        messages.warning(request, news % {"entity": entity})
        remarks = request_appraise(waiting).remarks
    for held in entity.registrations.filter(
        federation=federation, status__in=Registration.ADMITTED
    ):
        remarks = registration_remarks(held)
    for remark in remarks:
        if not remark.waiver:
            messages.warning(request, f"{entity}: {remark.finding.message} {remark.fix}")


def statement_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity, slug: str
) -> HttpResponse:
    registrations = registrations_readable(request_grants(request))
    registration = get_object_or_404(registrations, entity=entity, federation__slug=slug)
    document = statement_document(registration.federation, registration.identifier)
    return admin.page(
        request,
        "admin/federations/document.html",
        title=gettext("Statement by %(federation)s") % {"federation": registration.federation},
        original=entity,
        registration=registration,
        **document_context(document, statement_url(registration)),
    )


def reread_page(admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity) -> HttpResponse:
    if request.method != "POST":
        return HttpResponseNotAllowed(["POST"])
    try:
        entity_configuration_reread(actor=request_actor(request), entity=entity)
    except ValidationError as refusal:
        messages.error(request, " ".join(refusal.messages))
    else:
        messages.success(request, gettext("The entity's configuration was read, and verifies."))
    return redirect("admin:entities_entity_change", entity.pk)


def status_page(
    admin: ScopedAdmin[Entity], request: HttpRequest, entity: Entity, change: StatusChange
) -> HttpResponse:
    back_url = reverse("admin:entities_entity_change", args=[entity.pk])
    chosen = Entity.objects.filter(pk=entity.pk)
    return status_change_page(admin, request, change, chosen, back_url=back_url, original=entity)


def status_action(change: StatusChange) -> Callable[..., HttpResponse]:
    def action(
        admin: ScopedAdmin[Entity], request: HttpRequest, chosen: QuerySet[Entity]
    ) -> HttpResponse:
        return status_change_page(admin, request, change, chosen, back_url=request.get_full_path())

    action.__name__ = change.verb
    return admin.action(description=_ACTION_LABELS[change.verb], permissions=["add"])(action)


def _standing(grants: Grants, registration: Registration) -> dict[str, Any]:
    """One card of the entity's page: where it stands in a federation, and what can be done."""
    may_write = grants.allow(Action.WRITE, registration.federation)
    waiver = {"federation": registration.federation_id, "identifier": registration.any_identifier}
    may_waive = may_write and registration.any_identifier
    return {
        "registration": registration,
        "may_read": grants.allow(Action.READ, registration.federation),
        "may_readmit": may_write and not registration.is_admitted,
        "remarks": registration_remarks(registration) if registration.is_admitted else [],
        "waive_url": may_waive and f"{reverse('admin:federations_waiver_add')}?{urlencode(waiver)}",
        "changes": [
            (
                _BUTTON_LABELS[c.verb],
                reverse(f"admin:entity_{c.verb}", args=[registration.entity_id]),
            )
            for c in STATUS_CHANGES
            if may_write and registration.status in c.transition.applies_to
        ],
    }
