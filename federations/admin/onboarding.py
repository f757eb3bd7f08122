"""The pages that admit an organisation: a new one, or one that the tenant knows."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import PageForm, day_input, form_context, line_input, posted
from federations.models import ChangeRequest, Federation
from federations.selectors import federations_granted
from federations.selectors.operators import oversight_require
from federations.services.four_eyes import needs_second_person
from federations.services.members import member_admit
from federations.services.onboarding import duplicates_of, participant_admit
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.validation import MAX_NAME_LENGTH
from tenants.web.admin import ScopedAdmin
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area

_ADMINISTRATORS = ("first_administrator", "second_administrator")
_ROLES = ("technical", "security")


def _address_field(label: Any, help_text: Any = "") -> forms.EmailField:
    widget = forms.EmailInput({"class": "vTextField"})
    return forms.EmailField(label=label, required=False, widget=widget, help_text=help_text)


class MembershipForm(PageForm):
    federation = forms.ModelChoiceField[Federation](
        None, label=_("Federation"), empty_label=_("Choose a federation")
    )
    agreed_on = forms.DateField(
        label=_("Agreement accepted on"),
        required=False,
        widget=day_input(),
        help_text=_("Leave this empty if no agreement is on record."),
    )
    agreement_url = forms.CharField(
        label=_("Agreement's address"),
        required=False,
        widget=line_input(),
        help_text=_("Only for a signed copy, or another text than the federation's present one."),
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(posted(request))
        federations = federations_granted(request_grants(request), Action.WRITE).order_by("name")
        self.choices_set("federation", federations)
        self.waiting_in = [f for f in federations if needs_second_person(request_actor(request), f)]
        named = [each for each in federations if each.slug == request.GET.get("federation")]
        if len(chosen := named or federations) == 1:
            self.initial["federation"] = chosen[0].pk

    def values(self) -> dict[str, Any]:
        typed = dict(self.cleaned_data)
        if typed["agreed_on"] and not typed["agreement_url"]:
            typed["agreement_url"] = typed["federation"].agreement_url
        return typed


class AdmissionForm(MembershipForm):
    fields_by_error_key = {"administrators": "second_administrator"}

    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH, widget=line_input())
    legal_names = LinesField(
        label=_("Legal names"),
        required=False,
        widget=text_area(2),
        help_text=Participant._meta.get_field("legal_names").help_text,
    )
    url = forms.CharField(label=_("Website"), required=False, widget=line_input())
    domains = LinesField(
        label=_("Domains"),
        required=False,
        widget=text_area(3),
        help_text=_(
            "One to a line, each followed by its evidence, as in “example.org: the registrar "
            "names them”. One without evidence is theirs to prove."
        ),
    )
    first_administrator = _address_field(_("First administrator"))
    second_administrator = _address_field(
        _("Second administrator"),
        _("Each gets an invitation by mail. With two, one can leave without locking them out."),
    )
    technical = _address_field(_("Technical contact"))
    security = _address_field(_("Security contact"), _("Best a role's address, such as security@."))
    # It offers the likely duplicates, once there are any.
    distinct_from = forms.MultipleChoiceField(
        label=_("It is not the same as"), required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request)
        self.duplicates: list[Participant] = []
        # Any id will do: one that was ticked may have ceased to be a likely duplicate.
        ticked: Any = self.fields["distinct_from"]
        ticked.choices = [(each, each) for each in request.POST.getlist("distinct_from")]

    @property
    def layout(self) -> Any:
        return [
            (_("Organisation"), {"fields": ["name", "legal_names", "url", "domains"]}),
            (_("Membership"), {"fields": ["federation", "agreed_on", "agreement_url"]}),
            (_("People"), {"fields": [*_ADMINISTRATORS, *_ROLES]}),
        ]

    def clean_domains(self) -> dict[str, str]:
        lines = ([*line.split(maxsplit=1), ""] for line in self.cleaned_data["domains"])
        return {domain.removesuffix(":"): evidence for domain, evidence, *_rest in lines}

    def clean(self) -> None:
        typed = self.cleaned_data
        self.duplicates = duplicates_of(
            typed.get("name", ""), typed.get("legal_names", ()), typed.get("domains", ())
        )
        if any(each.uid not in typed.get("distinct_from", ()) for each in self.duplicates):
            self.add_error(None, gettext("Look at the likely duplicates before you go on."))

    def values(self) -> dict[str, Any]:
        typed = super().values()
        administrators = list(filter(None, map(typed.pop, _ADMINISTRATORS)))
        contacts = {role: address for role in _ROLES if (address := typed.pop(role))}
        return typed | {"administrators": administrators, "contacts": contacts}


def admission_page(admin: ScopedAdmin[Participant], request: HttpRequest) -> HttpResponse:
    actor = request_actor(request)
    request_grants(request).require(Action.WRITE, actor.tenant)
    form = AdmissionForm(request)
    if form.submit(participant_admit, actor=actor):
        return _admitted(request, form.cleaned_data["federation"], *form.outcome)
    return admin.page(
        request,
        "admin/federations/admission.html",
        title=gettext("Admit an organisation"),
        ruled_out=request.POST.getlist("distinct_from"),
        **form_context(form),
    )


def membership_page(
    admin: ScopedAdmin[Participant], request: HttpRequest, participant: Participant
) -> HttpResponse:
    oversight_require(request_grants(request))
    form = MembershipForm(request)
    if form.submit(member_admit, actor=request_actor(request), participant=participant):
        return _admitted(request, form.cleaned_data["federation"], participant, form.outcome)
    return admin.page(
        request,
        "admin/federations/admission.html",
        title=gettext("Admit it, or record its agreement"),
        original=participant,
        **form_context(form),
    )


def _admitted(
    request: HttpRequest,
    federation: Federation,
    participant: Participant,
    waiting: ChangeRequest | None,
) -> HttpResponse:
    names = {"organisation": participant, "federation": federation}
    if waiting:
        news = gettext("%(organisation)s joins %(federation)s once a second person approves.")
        messages.warning(request, news % names)
    else:
        messages.success(
            request, gettext("%(organisation)s is a member of %(federation)s.") % names
        )
    return redirect("admin:participants_participant_change", participant.pk)
