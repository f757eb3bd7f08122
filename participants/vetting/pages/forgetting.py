"""Finding a person in any institution, to forget them."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from participants.vetting.authority import Authority
from participants.vetting.formats import canonical_name
from participants.vetting.models import Identity
from participants.vetting.pages.base import DeskView
from participants.vetting.pages.fields import PeopleFilterForm
from participants.vetting.services.forgetting import identity_forget
from tenants.web.forms import ServiceForm
from tenants.web.member_pages import MemberFormView


class ForgetForm(ServiceForm, forms.Form):
    is_meant = forms.BooleanField(label=_("I know that this cannot be undone"))


def _remembered(name: str = "", email: str = "", institution: str = "") -> QuerySet[Identity]:
    """In every institution, the newest first."""
    people = Identity.objects.filter(
        forgotten_at=None, common_name__icontains=name, email__icontains=email
    )
    if institution:
        people = people.filter(institution__name=canonical_name(institution))
    return people.select_related("institution").order_by("-pk")


class _ForgettingView(DeskView):
    needs = Authority.FORGETTING
    section = "identities"


class IdentitiesView(_ForgettingView):
    template_name = "vetting/identities.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        form = PeopleFilterForm(self.request.GET)
        page = self.page_of(form.found_by(_remembered))
        return super().get_context_data(**context) | {"filter": form, "page": page}


class ForgetView(_ForgettingView, MemberFormView[ForgetForm]):
    template_name = "vetting/forget.html"
    form_class = ForgetForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"person": self.identity}

    def save(self, form: ForgetForm) -> str:
        identity_forget(caller=self.caller, identity=self.identity)
        # Without their name, which a message would keep in the session.
        messages.success(self.request, gettext("The person is forgotten."))
        return reverse("vetting:identities")
