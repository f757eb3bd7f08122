"""Finding a factor by its code, seeing its holder use it, and vetting it."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.vetting.authority import Authority
from participants.vetting.formats import MAX_LINE_LENGTH
from participants.vetting.models import SecondFactor
from participants.vetting.pages.base import DeskView
from participants.vetting.services.possession import (
    code_possession_prove,
    factor_vet_at_desk,
    is_possession_proved,
    passkey_challenge,
    passkey_possession_prove,
)
from participants.vetting.services.vetting import (
    has_changed_since_vetting,
    level_held_by,
    may_skip_possession,
)
from tenants.access.assurance import level_require
from tenants.signin.guards import attempt_count
from tenants.signin.passkeys import CredentialField, refusing_malformed
from tenants.web.forms import ServiceForm
from tenants.web.member_pages import FormT, MemberFormView

_NOT_REMEMBERED = {"autocomplete": "off", "spellcheck": "false"}


class FindForm(ServiceForm, forms.Form):
    code = forms.CharField(
        label=_("Registration code"),
        help_text=_("Eight letters and digits, which the person was sent by mail."),
        max_length=32,
        widget=forms.TextInput(_NOT_REMEMBERED | {"autocapitalize": "characters"}),
    )

    def clean_code(self) -> str:
        return "".join(self.cleaned_data["code"].split()).upper()


class PasskeyProofForm(ServiceForm, forms.Form):
    credential = CredentialField()


class CodeProofForm(ServiceForm, forms.Form):
    code = forms.CharField(
        label=_("The code that their app shows"),
        max_length=16,
        widget=forms.TextInput(_NOT_REMEMBERED | {"inputmode": "numeric"}),
    )


class DocumentForm(ServiceForm, forms.Form):
    document_number = forms.CharField(
        label=_("Document number"),
        help_text=_("It is stored with the factor."),
        max_length=MAX_LINE_LENGTH,
        widget=forms.TextInput(_NOT_REMEMBERED),
    )
    identity_verified = forms.BooleanField(
        label=_("I have checked that the document is valid, and shows this person and this name")
    )


class ChangedPersonForm(DocumentForm):
    """Whoever has broken into an account could give it their own name, and bring their passport."""

    is_same_person = forms.BooleanField(
        label=_("I have checked that this is the person who was vetted before"),
        help_text=_(
            "Their name or address has changed since then. "
            "The earlier document's number is among their factors."
        ),
    )


class _WaitingView(DeskView):
    needs = Authority.RA
    section = "desk"

    def factors_with(self, code: str) -> QuerySet[SecondFactor]:
        return SecondFactor.objects.filter(
            registration_code=code,
            status=SecondFactor.Status.VERIFIED,
            identity__institution__in=self.institutions,
        ).select_related("identity__institution", "authenticator")


class FindView(_WaitingView, MemberFormView[FindForm]):
    template_name = "vetting/find.html"
    form_class = FindForm

    def save(self, form: FindForm) -> str:
        code = form.cleaned_data["code"]
        if not self.factors_with(code).exists():
            message = gettext("No factor in your institutions awaits vetting with this code.")
            raise ValidationError({"code": message})
        return reverse("vetting:prove", args=[code])


class _StepView(_WaitingView, MemberFormView[FormT]):
    """A step in vetting the factor whose code the URL holds."""

    @cached_property
    def factor(self) -> SecondFactor:
        if factor := self.factors_with(self.kwargs["code"]).first():
            return factor
        raise Http404("No factor awaits vetting with this code.")

    @cached_property
    def obstacle(self) -> str:
        """Why vetting would be refused, said before anyone goes to any trouble."""
        factor, authority = self.factor, self.caller.identity
        if factor.has_lapsed:
            return gettext("The time for vetting has passed. They must register the factor again.")
        if authority is None or authority == factor.identity:
            return gettext("Another registration authority must vet your own factor.")
        if level_held_by(authority) < factor.level:
            message = gettext("To vet this factor, you need a vetted one of level %(level)d.")
            return message % {"level": factor.level}
        if not (factor.authenticator or may_skip_possession(factor)):
            return gettext(
                "Another application registered this factor, so the portal cannot see it being "
                "used. Vet it in that application's desk, or have the person register a passkey "
                "or an authenticator app here."
            )
        return ""

    @property
    def needs_proof(self) -> bool:
        return bool(self.factor.authenticator) and not is_possession_proved(
            self.caller, self.factor
        )

    def admit(self) -> None:
        super().admit()
        if not self.obstacle:
            level_require(self.actor, self.factor.level)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        context |= {"factor": self.factor, "obstacle": self.obstacle}
        return super().get_context_data(**context)

    def url_of(self, step: str) -> str:
        return reverse(f"vetting:{step}", args=[self.factor.registration_code])


class ProveView(_StepView[Any]):
    template_name = "vetting/prove.html"

    @property
    def is_passkey(self) -> bool:
        return self.factor.type == "webauthn"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not (self.obstacle or self.needs_proof):
            return redirect(self.url_of("vet"))
        return super().get(request, *args, **kwargs)

    def get_form_class(self) -> type[ServiceForm]:
        return PasskeyProofForm if self.is_passkey else CodeProofForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if self.is_passkey and self.factor.authenticator and not self.obstacle:
            options = passkey_challenge(caller=self.caller, factor=self.factor)
            context["js_data"] = {"request_options": options}
        return super().get_context_data(**context)

    def save(self, form: PasskeyProofForm | CodeProofForm) -> str:
        if self.obstacle:
            raise ValidationError(self.obstacle)
        values = form.cleaned_data
        if self.is_passkey:
            with refusing_malformed():
                passkey_possession_prove(
                    caller=self.caller, factor=self.factor, assertion=values["credential"]
                )
        else:
            # By the app and not the factor, which its holder could register again and again.
            attempt_count(self.request, "login_failed", key=f"desk-{self.factor.authenticator_id}")
            code_possession_prove(caller=self.caller, factor=self.factor, code=values["code"])
        return self.url_of("vet")


class VetView(_StepView[DocumentForm]):
    template_name = "vetting/vet.html"

    def get_form_class(self) -> type[DocumentForm]:
        has_changed = has_changed_since_vetting(self.factor.identity)
        return ChangedPersonForm if has_changed else DocumentForm

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if self.obstacle or self.needs_proof:
            return redirect(self.url_of("prove"))
        return super().get(request, *args, **kwargs)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"needs_proof": self.needs_proof}

    def save(self, form: DocumentForm) -> str:
        values = {name: form.cleaned_data[name] for name in DocumentForm.base_fields}
        factor_vet_at_desk(caller=self.caller, factor=self.factor, **values)
        message = gettext("The factor of %(name)s is vetted.")
        messages.success(self.request, message % {"name": self.factor.identity.common_name})
        return reverse("vetting:desk")
