"""The page on which a federation chooses what waits for review, and what the checks weigh."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from entities.checks import CHECKS, Weight
from entities.openid.parameters import HARMLESS_PARAMETERS
from federations.checks.checker import weight_of
from federations.checks.selectors import entities_counted_by_check
from federations.checks.services import review_rules_set
from federations.models import ChangeRequest, Federation
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.web.admin import ScopedAdmin
from tenants.web.forms import VersionedForm

REVIEW_FIELDS = ("four_eyes", "exempt_parameters")


class ReviewRulesForm(VersionedForm):
    exempt_parameters = forms.MultipleChoiceField(
        choices=[(name, name) for name in HARMLESS_PARAMETERS],
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    class Meta:
        model = Federation
        fields = REVIEW_FIELDS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for code, check in CHECKS.items():
            self.fields[code] = forms.ChoiceField(
                label=check.title,
                choices=Weight.choices,
                initial=weight_of(self.instance, code),
                disabled=check.is_fixed,
            )

    @property
    def values(self) -> dict[str, Any]:
        given = self.cleaned_data
        weights = {code: given[code] for code, check in CHECKS.items() if not check.is_fixed}
        return {name: given[name] for name in given if name not in CHECKS} | {"weights": weights}


def review_rules_page(
    admin: ScopedAdmin[Federation], request: HttpRequest, federation: Federation
) -> HttpResponse:
    grants = request_grants(request)
    grants.require(Action.WRITE if request.method == "POST" else Action.READ, federation)
    form = ReviewRulesForm(request.POST or None, instance=federation)
    if form.is_valid():
        try:
            review_rules_set(actor=request_actor(request), federation=federation, **form.values)
        except ValidationError as refusal:
            form.refusal_show(refusal)
        else:
            messages.success(request, gettext("The review rules are saved."))
            return redirect(request.path)

    counts = entities_counted_by_check(federation)
    waiting = federation.change_requests.filter(ChangeRequest.OPEN)
    return admin.page(
        request,
        "admin/federations/review_rules.html",
        title=gettext("Review rules"),
        original=federation,
        form=form,
        checks=[(form[code], counts.get(code, 0)) for code in CHECKS],
        has_four_eyes=form.initial["four_eyes"],
        switching_off=waiting.filter(kind=ChangeRequest.Kind.FOUR_EYES_OFF).first(),
        may_change=grants.allow(Action.WRITE, federation),
    )
