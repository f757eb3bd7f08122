"""The factors of an RA's institutions: search, export, revoke, and each person's log."""

from functools import cached_property, partial
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.vetting.authority import Authority
from participants.vetting.models import SecondFactor
from participants.vetting.pages.base import DeskView
from participants.vetting.pages.fields import ANY, TYPE_CHOICES, FilterField, PeopleFilterForm
from participants.vetting.selectors import audit_log, factors_search
from participants.vetting.services.registering import registrants_factor_revoke
from tenants.web.exports import BATCH_SIZE, cell_text
from tenants.web.member_pages import ButtonView
from tenants.web.spreadsheets import FORMATS, TooLargeForWorkbook, spreadsheet_response

_EXPORTED = {
    "id": "external_id",
    "type": "type",
    "identifier": "identifier",
    "status": "status",
    "name": "identity__common_name",
    "email": "identity__email",
    "institution": "identity__institution__name",
    "document_number": "document_number",
    "registered_at": "created_at",
}


class FactorFilterForm(PeopleFilterForm):
    type = forms.ChoiceField(label=_("Type"), choices=[ANY, *TYPE_CHOICES], required=False)
    identifier = FilterField(label=_("Identifier"))
    status = forms.ChoiceField(
        label=_("Status"), choices=[ANY, *SecondFactor.Status.choices], required=False
    )


class _FactorsView(DeskView):
    needs = Authority.RA
    section = "search"

    @cached_property
    def filter(self) -> FactorFilterForm:
        return FactorFilterForm(self.request.GET)

    @property
    def found(self) -> QuerySet[SecondFactor]:
        return self.filter.found_by(partial(factors_search, self.institutions)).reverse()


class SearchView(_FactorsView):
    template_name = "vetting/search.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        context |= {"filter": self.filter, "page": self.page_of(self.found)}
        return super().get_context_data(**context)


class ExportView(_FactorsView):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if kwargs["file_format"] not in FORMATS:
            raise Http404("There is no such format.")
        found = self.found.values_list(*_EXPORTED.values())
        rows = ([cell_text(value) for value in row] for row in found.iterator(BATCH_SIZE))
        try:
            return spreadsheet_response(
                name="second-factors",
                format=kwargs["file_format"],
                headings=list(_EXPORTED),
                rows=rows,
            )
        except TooLargeForWorkbook as refusal:
            messages.error(request, str(refusal))
            return redirect(reverse("vetting:search", query=request.GET))


class PersonView(_FactorsView):
    template_name = "vetting/person.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {
            "person": self.identity,
            "factors": self.identity.factors.order_by("-pk"),
            "page": self.page_of(audit_log(self.identity).reverse()),
        }


class RevokeView(_FactorsView, ButtonView):
    http_method_names = ["get", "head", "post"]
    template_name = "vetting/revoke.html"

    @cached_property
    def factor(self) -> SecondFactor:
        return get_object_or_404(factors_search(self.institutions), uid=self.kwargs["factor"])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"factor": self.factor}

    def perform(self) -> str:
        registrants_factor_revoke(
            caller=self.caller, identity=self.factor.identity, external_id=self.factor.external_id
        )
        return gettext("The factor is revoked.")

    def next_url(self, *, succeeded: bool) -> str:
        return reverse("vetting:person", args=[self.factor.identity.uid])
