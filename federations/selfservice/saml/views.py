from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import Http404
from django.urls import reverse
from django.utils.translation import gettext

from entities.models import Entity
from federations.saml.selectors import query_url
from federations.selectors.access import (
    federations_open_to,
    may_change_entity,
)
from federations.selfservice.base import MemberFormView, MemberView
from federations.selfservice.entities.previews import preview_of, remarks_pooled
from federations.selfservice.entities.sending import Sent
from federations.selfservice.entities.views.base import EntityFormView
from federations.selfservice.saml.forms import LAYOUTS, DescriptorForm, SectionForm
from federations.selfservice.saml.services import Basis, HeldUp, descriptor_change, saml_entity_add
from participants.models import Participant
from tenants.access.models import Action


class DescriptorView(MemberView):
    template_name = "portal/saml/descriptor.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        entity = self.entity_or_404()
        basis = Basis.of(entity)
        previews = [preview_of(each, each.wanted) for each in basis.standings if each.wanted]
        remarks = [each for each in remarks_pooled(previews) if each.finding.field == "descriptor"]
        served = [
            s.registration for s in basis.standings if s.registration and s.registration.is_in_saml
        ]
        return super().get_context_data(
            entity=entity,
            saml=basis.content.saml,
            lines=basis.content.descriptor.splitlines(),
            is_waiting=any(each.waiting for each in basis.standings),
            remarks=remarks,
            served=[(each, query_url(each.federation, str(each.saml_id))) for each in served],
            sections={name: layout.title for name, layout in LAYOUTS.items()},
            may_write=may_change_entity(self.grants, entity),
        )


class _Sending(MemberFormView[Any]):
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if isinstance(refusal := context["form"].refusal, HeldUp):
            remarks = remarks_pooled(refusal.previews)
            context["remarks"] = [r for r in remarks if r.blocks or r.finding.field == "descriptor"]
        return context

    def told(self, sent: Sent) -> str:
        if sent.asked:
            messages.success(self.request, gettext("It is sent for review. You will hear by mail."))
        elif sent.approved:
            messages.success(self.request, gettext("The change is published."))
        else:
            messages.info(self.request, gettext("That is what is approved already."))
        return reverse("portal:entity", args=[sent.entity.uid])


class _Changing(_Sending, EntityFormView[Any]):
    @cached_property
    def basis(self) -> Basis:
        return Basis.of(self.entity)

    def get_initial(self) -> dict[str, Any]:
        return {"based_on": self.basis.digest}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"present": self.basis.content.descriptor}

    def save(self, form: DescriptorForm | SectionForm) -> str:
        typed = form.cleaned_data
        sent = descriptor_change(
            actor=self.actor,
            entity=self.entity,
            descriptor=form.text(),
            based_on=typed["based_on"],
            federations=list(typed.get("federations", ())),
            note=typed["note"],
        )
        return self.told(sent)


class ReplaceView(_Changing):
    template_name = "portal/saml/paste.html"
    form_class = DescriptorForm

    def get_form_kwargs(self) -> dict[str, Any]:
        had = [each.federation.pk for each in self.basis.standings]
        offered = federations_open_to(self.grants, self.entity).exclude(pk__in=had).order_by("name")
        return super().get_form_kwargs() | {"offered": offered}


class SectionView(_Changing):
    template_name = "portal/saml/section.html"
    form_class = SectionForm

    def get_form_kwargs(self) -> dict[str, Any]:
        if not self.basis.content.descriptor:
            raise Http404
        return super().get_form_kwargs() | {"section": self.kwargs["section"]}


class AddView(_Sending):
    template_name = "portal/saml/paste.html"
    form_class = DescriptorForm

    @cached_property
    def organisation(self) -> Participant:
        return self.organisation_or_404(Action.WRITE)

    def get_form_kwargs(self) -> dict[str, Any]:
        offered = federations_open_to(self.grants, Entity(pk=0, participant=self.organisation))
        chosen = {"initial": {"federations": list(offered) if len(offered) == 1 else []}}
        return (
            super().get_form_kwargs()
            | chosen
            | {"present": "", "offered": offered.order_by("name")}
        )

    def save(self, form: DescriptorForm) -> str:
        sent = saml_entity_add(
            actor=self.actor,
            organisation=self.organisation,
            descriptor=form.text(),
            federations=list(form.cleaned_data.get("federations", ())),
            note=form.cleaned_data["note"],
        )
        return self.told(sent)
