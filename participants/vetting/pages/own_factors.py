"""A person's own factors: registering one, vetting it with another, and revoking it."""

from functools import cached_property
from typing import Any

from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.models import Participant
from participants.vetting.authenticators import authenticator_name, authenticators_unregistered
from participants.vetting.authority import Caller
from participants.vetting.formats import MAX_LINE_LENGTH
from participants.vetting.models import Identity, Institution, SecondFactor
from participants.vetting.pages.base import VettingView
from participants.vetting.places import hint_for, places_for
from participants.vetting.services.identities import identity_update, own_identity_create
from participants.vetting.services.registering import (
    authenticator_register,
    own_factor_revoke,
    registration_mail_send,
)
from participants.vetting.services.vetting import factor_self_vet
from tenants.access.models import Action, Level
from tenants.web.forms import ServiceForm
from tenants.web.member_pages import ButtonView, MemberFormView

Status = SecondFactor.Status


class RegisterForm(ServiceForm, forms.Form):
    authenticator = forms.TypedChoiceField(label=_("Factor"), coerce=int, widget=forms.RadioSelect)


class NamedRegisterForm(RegisterForm):
    """For someone with no factor, so that a desk checks the name before any factor counts."""

    common_name = forms.CharField(
        label=_("Your full name"),
        help_text=_("As it is on your identity document."),
        max_length=MAX_LINE_LENGTH,
        widget=forms.TextInput({"autocomplete": "name"}),
    )


class FirstRegisterForm(NamedRegisterForm):
    institution = forms.ChoiceField(
        label=_("Your institution"), help_text=_("Its desk vets you. You cannot change this later.")
    )


class _OwnView(VettingView):
    @property
    def own_factors(self) -> QuerySet[SecondFactor]:
        return SecondFactor.objects.filter(identity__subject=self.actor.subject)

    @property
    def live_factors(self) -> QuerySet[SecondFactor]:
        live = self.own_factors.filter(status__in=SecondFactor.LIVE).order_by("pk")
        return live.select_related("authenticator", "identity")


class FactorsView(_OwnView, MemberFormView[RegisterForm]):
    template_name = "vetting/factors.html"

    @cached_property
    def unregistered(self) -> dict[int, Authenticator]:
        subject = self.actor.subject
        return {each.pk: each for each in authenticators_unregistered(subject)} if subject else {}

    @cached_property
    def allowed_institutions(self) -> dict[str, Institution]:
        allowed = Institution.objects.filter(is_allowed=True).select_related("participant")
        return {each.name: each for each in allowed.order_by("name")}

    def get_form_class(self) -> type[RegisterForm]:
        if self.caller.identity is None:
            return FirstRegisterForm
        return RegisterForm if self.live_factors.exists() else NamedRegisterForm

    def get_form(self, form_class: Any = None) -> RegisterForm:
        form: Any = super().get_form(form_class)
        label = gettext("%(name)s, added on %(day)s")
        form.fields["authenticator"].choices = [
            (key, label % {"name": authenticator_name(each), "day": date_format(each.created_at)})
            for key, each in self.unregistered.items()
        ]
        form.initial["authenticator"] = max(self.unregistered, default=None)
        if self.caller.identity:
            form.initial["common_name"] = self.caller.identity.common_name
        else:
            form.fields["institution"].choices = self._institution_choices()
        typed: RegisterForm = form
        return typed

    def _institution_choices(self) -> list[tuple[str, Any]]:
        """Their own organisations first. They see only the canonical names of the others."""
        uids = set(self.grants.uids(Action.READ, Participant))
        own, others = [], []
        for name, each in self.allowed_institutions.items():
            if each.participant.uid in uids:
                own.append((name, each.participant.name))
            else:
                others.append((name, name))
        if not own:
            return [("", gettext("Choose one")), *others]
        groups = [(gettext("Your organisations"), own), (gettext("Other institutions"), others)]
        return [(label, choices) for label, choices in groups if choices]

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        identity, factors = self.caller.identity, list(self.live_factors)
        context |= {
            "identity": identity,
            "factors": factors,
            "has_unregistered": bool(self.unregistered),
            "has_institutions": identity or self.allowed_institutions,
            "has_app": any(each.type == "totp" for each in self.unregistered.values())
            or any(each.type == "totp" and each.authenticator for each in factors),
            "is_confined": self.actor.confined,
        }
        if identity:
            context |= {
                "places": places_for(identity.institution),
                "hint": hint_for(identity),
                "self_vet_level": _self_vet_level(identity, factors),
            }
        return super().get_context_data(**context)

    @transaction.atomic
    def save(self, form: RegisterForm) -> str:
        values = form.cleaned_data
        identity = self.caller.identity or own_identity_create(
            caller=self.caller,
            institution=self.allowed_institutions[values["institution"]],
            common_name=values["common_name"],
        )
        caller = Caller(self.actor, identity)
        if (name := values.get("common_name", identity.common_name)) != identity.common_name:
            identity_update(
                caller=caller, identity=identity, email=identity.email, common_name=name
            )
        factor = authenticator_register(
            caller=caller,
            identity=identity,
            authenticator=self.unregistered[values["authenticator"]],
        )
        if factor.status == Status.VERIFIED:
            registration_mail_send(caller=caller, identity=identity, external_id=factor.external_id)
        messages.success(self.request, gettext("The factor is registered."))
        return reverse("vetting:factors")


def _self_vet_level(identity: Identity, factors: list[SecondFactor]) -> Level:
    """Up to which they can vet a factor here, with another."""
    usable = [each for each in factors if each.status == Status.VETTED and each.authenticator]
    if not (identity.institution.self_vet and usable):
        return Level.NONE
    return max(each.level for each in usable)


class _FactorButtonView(_OwnView, ButtonView):
    @cached_property
    def factor(self) -> SecondFactor:
        return get_object_or_404(self.live_factors, uid=self.kwargs["factor"])

    def next_url(self, *, succeeded: bool) -> str:
        get_object_or_404(self.own_factors, uid=self.kwargs["factor"])
        return reverse("vetting:factors")


class SelfVetView(_FactorButtonView):
    def perform(self) -> str:
        factor = self.factor
        factor_self_vet(
            caller=self.caller,
            identity=factor.identity,
            external_id=factor.external_id,
            type=factor.type,
            identifier=factor.identifier,
            registration_code=factor.registration_code,
            authoring_level=factor.level,
        )
        return gettext("The factor is vetted.")


class OwnRevokeView(_FactorButtonView):
    http_method_names = ["get", "head", "post"]
    template_name = "vetting/own_revoke.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"factor": self.factor}

    def perform(self) -> str:
        factor = self.factor
        own_factor_revoke(
            caller=self.caller, identity=factor.identity, external_id=factor.external_id
        )
        return gettext("The factor is revoked.")
