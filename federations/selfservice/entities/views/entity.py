"""An entity's page, and the small steps that start there."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext

from entities.differences import differences_between
from entities.models import CachedConfiguration, Entity
from entities.openid.content import ENTITY_TYPE_LABELS
from federations.chains.selectors import chains_readable
from federations.models import Federation, TrustChain
from federations.selectors.access import federations_open_to, may_change_entity
from federations.selectors.registrations import statement_document, statement_url
from federations.selfservice.base import MemberView
from federations.selfservice.entities.drafts import drafts_reachable
from federations.selfservice.entities.forms import MemberForm
from federations.selfservice.entities.key_change import key_changes_of
from federations.selfservice.entities.key_services import configuration_check
from federations.selfservice.entities.key_sets import keys_of, signer_of
from federations.selfservice.entities.previews import preview_of, remarks_visible
from federations.selfservice.entities.publications import Publications
from federations.selfservice.entities.sending import (
    entity_discard,
    entity_request_withdraw,
    federation_leave,
)
from federations.selfservice.entities.standings import (
    Standing,
    configuration_last_read,
    content_to_edit,
    entity_standings,
)
from federations.selfservice.entities.views.base import EntityButtonView, EntityFormView
from federations.selfservice.entities.wording import authority_hints, next_key_step
from tenants.access.models import Action
from tenants.doors.jws import own_claims
from tenants.doors.key_facts import key_summaries


class EntityView(MemberView):
    template_name = "portal/entities/entity.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        entity = self.entity_or_404()
        owner, standings = entity.participant, entity_standings(entity)
        current = [each for each in standings if each.revision]
        content, change = content_to_edit(entity, standings), key_changes_of({entity: standings})
        further = federations_open_to(self.grants, entity).exclude(
            pk__in=[each.federation.pk for each in current]
        )
        return super().get_context_data(
            entity=entity,
            identifier=entity.identifier or content.identifier,
            saml=content.saml,
            types=[ENTITY_TYPE_LABELS.get(name, name) for name in content.entity_types],
            organisation=owner if owner and self.grants.allow(Action.READ, owner) else None,
            may_write=may_change_entity(self.grants, entity),
            may_delete=not current and owner and self.grants.allow(Action.WRITE, owner),
            may_delegate=self.grants.allow(Action.ADMIN, entity),
            draft=drafts_reachable(self.actor, self.grants).filter(entity=entity).last(),
            cards=[self._card(each, change[entity].publications) for each in standings],
            has_live_keys=bool(change[entity].standings),
            key_step=next_key_step(change[entity]),
            further=further.order_by("name") if any(each.live for each in standings) else [],
            is_out=bool(standings and not current),
            hints=authority_hints(each.federation for each in current)
            if current and (content.identifier or not content.saml)
            else "",
            broken_chains=chains_readable(self.grants).filter(
                registration__entity=entity, depth=0, state=TrustChain.State.BROKEN
            ),
            own=_own_configuration(entity, current),
        )

    def _card(self, standing: Standing, publications: Publications) -> dict[str, Any]:
        entity, registration, live = standing.entity, standing.registration, standing.live
        card: dict[str, Any] = {"standing": standing}
        if live:
            remarks = preview_of(standing, live).remarks
            card["remarks"] = remarks_visible(self.grants, entity, remarks)
            card["fingerprints"] = key_summaries(live.jwks)
        if (standing.waiting or standing.returned) and standing.wanted:
            remarks = [r for r in preview_of(standing, standing.wanted).remarks if r.is_new]
            card["new_remarks"] = remarks_visible(self.grants, entity, remarks)
            card["differences"] = differences_between(live, standing.wanted)
        if registration and registration.is_published:
            picked_up_at = publications.picked_up_at(standing.federation, registration.updated_at)
            document = statement_document(standing.federation, registration.identifier)
            card |= {
                "picked_up_at": picked_up_at,
                "is_picked_up": picked_up_at <= timezone.now(),
                "statement_url": statement_url(registration),
                "claims": own_claims(bytes(document.body)) if document else None,
            }
        return card


class CheckView(EntityButtonView):
    def perform(self) -> str:
        configuration_check(actor=self.actor, entity=self.entity)
        return gettext("The configuration has been fetched. This page shows what it says now.")


class WithdrawView(EntityButtonView):
    def perform(self) -> str:
        request = get_object_or_404(self.entity.change_requests, uid=self.kwargs["change_request"])
        entity_request_withdraw(actor=self.actor, entity=self.entity, request=request)
        return gettext("The request is withdrawn. What is live stays as it is.")


class LeaveView(EntityFormView[MemberForm]):
    template_name = "portal/entities/leave.html"
    form_class = MemberForm

    @cached_property
    def federation(self) -> Federation:
        for standing in entity_standings(self.entity):
            # Also one that it has left, so that a second click ends as the first did.
            if standing.registration and standing.federation.uid == self.kwargs["federation"]:
                return standing.federation
        raise Http404

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"federation": self.federation}

    def save(self, form: MemberForm) -> str:
        federation_leave(actor=self.actor, entity=self.entity, federation=self.federation)
        message = gettext("%(entity)s has left %(federation)s.")
        messages.success(
            self.request, message % {"entity": self.entity, "federation": self.federation}
        )
        return self.url_of("entity")


class DeleteView(EntityFormView[MemberForm]):
    template_name = "portal/entities/delete.html"
    form_class = MemberForm

    def save(self, form: MemberForm) -> str:
        entity_discard(actor=self.actor, entity=self.entity)
        messages.success(self.request, gettext("%(name)s is deleted.") % {"name": self.entity})
        return reverse("portal:home")


def _own_configuration(entity: Entity, standings: list[Standing]) -> dict[str, Any] | None:
    """How the configuration last read fits each federation, whatever checks that has on."""
    if (own := configuration_last_read(entity)) is None:
        return None
    signer = signer_of(own)
    return {
        "read_at": CachedConfiguration.objects.get(entity=entity).read_at,
        "signed_with": signer,
        "fits": [
            (each, each.federation.identifier in own.authority_hints, signer in keys_of(each.live))
            for each in standings
        ],
    }
