from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.selfservice.entities.fields import TicksField
from federations.selfservice.entities.forms import KeysForm, MemberForm
from federations.selfservice.entities.key_change import KeyChange
from tenants.doors.jwks import Jwk
from tenants.doors.key_facts import key_summary


class KeyChoiceForm(MemberForm):
    """For a form with the field `fingerprints`."""

    def __init__(self, *args: Any, change: KeyChange, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        ages = dict.fromkeys(change.old_keys, gettext("Old key"))
        ages |= dict.fromkeys(change.new_keys, gettext("New key"))
        keys = change.live_keys | change.new_keys
        self.offer("fingerprints", {name: _key_label(keys[name], ages.get(name)) for name in keys})


class KeyRemovalForm(KeyChoiceForm):
    fingerprints = TicksField(
        label=_("Keys to remove"), error_messages={"required": _("Choose a key.")}
    )
    confirmed = forms.BooleanField(
        label=_("Remove it now. Logins fail if anything signed with it is still in use"),
        required=False,
    )


class LeakForm(KeyChoiceForm, KeysForm):
    field_order = ["fingerprints"]

    fingerprints = TicksField(
        label=_("Keys that have leaked"), error_messages={"required": _("Choose a key.")}
    )


def _key_label(key: Jwk, age: str | None) -> str:
    summary = key_summary(key)
    kid = "" if summary.kid == summary.fingerprint else f", kid {summary.kid}"
    label = f"{summary.fingerprint} ({summary.kind}{kid})"
    return f"{age}: {label}" if age else label
