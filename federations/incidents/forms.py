from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from federations.services.status import MAX_REASON_LENGTH
from tenants.web.forms import ServiceForm


class ReasonForm(ServiceForm, forms.Form):
    reason = forms.CharField(
        label=_("Reason"), max_length=MAX_REASON_LENGTH, widget=forms.Textarea({"rows": 3})
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, label_suffix="", **kwargs)  # type: ignore[misc]

    def full_clean(self) -> None:
        super().full_clean()
        # A preview shows a valid form again, and someone reporting a leak may paste the key.
        self._unfit_values_blank()


class IncidentForm(ReasonForm):
    bar_key = forms.BooleanField(
        label=_("Bar this key"),
        required=False,
        initial=True,
        help_text=_("No federation then approves it again, or reinstates an entity that holds it."),
    )
    mail = forms.BooleanField(
        label=_("Mail the security contacts"),
        required=False,
        initial=True,
        help_text=_(
            "One mail for each organisation. Where it has none, its administrators get it."
        ),
    )

    def __init__(self, *args: Any, may_bar: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["reason"].help_text = _(
            "Kept in the history, and mailed to every organisation concerned. It is not published."
        )
        if not may_bar:
            del self.fields["bar_key"]
