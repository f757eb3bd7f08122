"""An entity's chains, its trust marks, and hosting its configuration."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext

from entities.models import Entity
from entities.openid.marks import mark_entry
from federations.chains.doctor import diagnose
from federations.chains.services import chain_verify
from federations.hosting.configurations import hosted_configuration
from federations.hosting.forms import HostedEntityForm
from federations.hosting.services import hosted_entity_create, hosting_start, hosting_stop
from federations.marks.selectors import marks_held_by
from federations.marks.services import mark_apply, mark_target
from federations.models import ChangeRequest, HostedEntity, Registration, TrustMark, TrustMarkType
from federations.selectors.access import federations_open_to, may_change_entity
from federations.selfservice.base import MemberFormView, MemberView
from federations.selfservice.entities.forms import MemberForm
from federations.selfservice.entities.views.base import EntityButtonView, EntityFormView
from federations.services.review import request_withdraw
from participants.models import Participant
from tenants.access.models import Action
from tenants.doors.jws import own_claims
from tenants.keys.hsm import KeyUnavailable


def _admitted(entity: Entity) -> QuerySet[Registration]:
    held = entity.registrations.filter(status__in=Registration.ADMITTED, identifier__isnull=False)
    return held.select_related("federation").order_by("pk")


class ChainView(MemberView):
    template_name = "portal/entities/chain.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        entity = self.entity_or_404()
        return super().get_context_data(
            entity=entity,
            chains=[
                (r.federation, diagnose(r.federation, str(r.identifier))) for r in _admitted(entity)
            ],
            may_write=may_change_entity(self.grants, entity),
        )


class ChainCheckView(EntityButtonView):
    page = "entity_chain"

    def perform(self) -> str:
        for each in _admitted(self.entity):
            chain_verify(actor=self.actor, federation=each.federation, subject=str(each.identifier))
        return gettext("Everything has been fetched anew. This page shows the result.")


@dataclass(frozen=True)
class Offer:
    type: TrustMarkType
    mark: TrustMark | None
    # The latest application.
    request: ChangeRequest | None


class MarksView(MemberView):
    template_name = "portal/entities/marks.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        entity, offers, entries = self.entity_or_404(), [], []
        for registration in _admitted(entity):
            federation, subject = registration.federation, str(registration.identifier)
            marks = {each.type_id: each for each in federation.marks.filter(subject=subject)}
            asked = {
                e.target: e
                for e in federation.change_requests.filter(concerns=entity).order_by("pk")
            }
            offers += [
                Offer(each, marks.get(each.pk), asked.get(mark_target(each, subject)))
                for each in federation.mark_types.filter(is_issued_here=True).order_by("name")
                if each.open_to_applications or each.pk in marks
            ]
            held = marks_held_by(federation, subject)
            entries += [mark_entry(each.type.identifier, each.jwt) for each in held]
        return super().get_context_data(
            entity=entity,
            offers=offers,
            entries=entries,
            is_hosted=HostedEntity.objects.filter(entity=entity).exists(),
            may_write=may_change_entity(self.grants, entity),
        )


class MarkApplyView(EntityButtonView):
    page = "entity_marks"

    def perform(self) -> str:
        types = TrustMarkType.objects.filter(
            federation__in=_admitted(self.entity).values("federation")
        )
        mark_type = get_object_or_404(types, uid=self.kwargs["mark_type"])
        note = self.request.POST.get("note", "")
        mark_apply(actor=self.actor, mark_type=mark_type, entity=self.entity, note=note)
        return gettext("The federation has been asked. You will hear by mail.")


class MarkWithdrawView(EntityButtonView):
    page = "entity_marks"

    def perform(self) -> str:
        asked = ChangeRequest.objects.filter(concerns=self.entity)
        request_withdraw(
            actor=self.actor, request=get_object_or_404(asked, uid=self.kwargs["change_request"])
        )
        return gettext("The application is withdrawn.")


class HostingView(EntityFormView[MemberForm]):
    template_name = "portal/entities/hosting.html"
    form_class = MemberForm

    @cached_property
    def hosted(self) -> HostedEntity | None:
        return HostedEntity.objects.filter(entity=self.entity).first()

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        try:
            text = hosted_configuration(self.entity.pk)
        except KeyUnavailable as refusal:
            text = None
            messages.warning(self.request, refusal.message)
        claims = own_claims(text.encode()) if text else None
        return super().get_context_data(**kwargs) | {"hosted": self.hosted, "claims": claims}

    def save(self, form: MemberForm) -> str:
        if "stop" not in self.request.POST:
            hosting_start(actor=self.actor, entity=self.entity)
        elif self.hosted:
            hosting_stop(actor=self.actor, hosted=self.hosted)
        messages.success(
            self.request, gettext("The change of keys has gone to the entity's federations.")
        )
        return self.url_of("entity_hosting")


class HostedAddView(MemberFormView[HostedEntityForm]):
    template_name = "portal/entities/hosted_add.html"
    form_class = HostedEntityForm

    @cached_property
    def organisation(self) -> Participant:
        return self.organisation_or_404(Action.WRITE)

    def get_form(self, form_class: type[HostedEntityForm] | None = None) -> HostedEntityForm:
        form, newcomer = super().get_form(form_class), Entity(pk=0, participant=self.organisation)
        form.choices_set("federation", federations_open_to(self.grants, newcomer).order_by("name"))
        return form

    def save(self, form: HostedEntityForm) -> str:
        hosted = hosted_entity_create(
            actor=self.actor, operator=self.organisation, **form.cleaned_data
        )
        return reverse("portal:entity_hosting", args=[hosted.entity.uid])
