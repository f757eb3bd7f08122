"""These forms only parse. The services judge what they submit."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.openid.content import ENTITY_TYPE_LABELS
from federations.models import Federation, Schema
from federations.selfservice.entities.editing import Editing
from federations.selfservice.entities.fields import IdentifierField, TextField, TicksField
from federations.selfservice.entities.pasting import (
    Pasted,
    fetched_read,
    pasted_read,
    upload_text,
)
from federations.selfservice.entities.typed import Typed
from federations.services.status import MAX_REASON_LENGTH
from tenants.doors.errors import BadInput
from tenants.validation import blaming
from tenants.web.forms import JsonObjectField, ServiceForm


class MemberForm(ServiceForm, forms.Form):
    use_required_attribute = False
    fields_by_error_key = {"jwks": "keys", "reason": "note"}

    def offer(self, name: str, choices: Mapping[str, Any]) -> None:
        field: Any = self.fields[name]
        field.choices = list(choices.items())

    def full_clean(self) -> None:
        super().full_clean()
        if secrets := [name for name in self.fields if self.has_error(name, "secret")]:
            self.data = self.data.copy()  # type: ignore[attr-defined]
            for name in secrets:
                self.data[name] = ""  # type: ignore[index]


class KeysForm(MemberForm):
    """Takes what the member's software has generated: pasted, or as a file."""

    keys = TextField(
        label=_("Paste its configuration or public keys"),
        help_text=_("The signed entity configuration, or a JWK Set. Never a private key."),
        rows=6,
        is_code=True,
    )
    upload = forms.FileField(label=_("Or upload it as a file"), required=False)

    def clean_upload(self) -> Pasted | None:
        file = self.cleaned_data["upload"]
        try:
            return pasted_read(upload_text(file)) if file else None
        except BadInput as error:
            raise ValidationError(str(error)) from None

    def given(self, identifier: str) -> Pasted | None:
        """What was uploaded or pasted about this entity, if anything."""
        upload, text = self.cleaned_data["upload"], self.cleaned_data["keys"]
        with blaming("upload" if upload else "keys"):
            pasted: Pasted | None = upload or (pasted_read(text) if text else None)
            if pasted:
                pasted.subject_check(identifier)
        return pasted

    def given_or_fetched(self, identifier: str) -> Pasted:
        return self.given(identifier) or self.fetched(identifier)

    def fetched(self, identifier: str) -> Pasted:
        field = "identifier" if "identifier" in self.fields else "keys"
        if not identifier:
            message = gettext("Give the entity's URL, or paste or upload its configuration.")
            raise ValidationError({field: message})
        try:
            return fetched_read(identifier)
        except BadInput as error:
            fix = gettext("If it cannot be fetched, paste its configuration or its keys.")
            raise ValidationError({field: f"{error} {fix}"}) from None


class SourceForm(KeysForm):
    field_order = ["identifier"]

    identifier = IdentifierField(
        help_text=_("Such as https://library.example.org. This alone is enough if it is online.")
    )


class SendingForm(MemberForm):
    schemas = TicksField(
        label=_("Schemas"), help_text=_("Tick those that the entity supports."), required=False
    )
    note = TextField(
        label=_("Note to the reviewer"),
        help_text=_("An error of a check can be sent with a reason, for the reviewer to waive."),
        rows=3,
        max_length=MAX_REASON_LENGTH,
    )

    def schemas_offer(self, schemas: Iterable[Schema], federations: list[Federation]) -> None:
        self.offer("schemas", {each.uid: _schema_label(each, federations) for each in schemas})


class DraftForm(KeysForm, SendingForm):
    field_order = [each.name for each in fields(Typed)]

    identifier = IdentifierField(
        help_text=_("Exactly as in the entity's configuration, down to a final slash.")
    )
    name = TextField(
        label=_("Name in this portal"),
        help_text=_("What you and the reviewers know it by."),
        required=True,
    )
    keys = TextField(
        label=_("Public keys"),
        help_text=_(
            "A JWK Set. Paste the signed configuration here to read keys and types from it again. "
            "Names, logo and contacts stay."
        ),
        rows=8,
        is_code=True,
        required=True,
    )
    entity_types = TicksField(
        label=_("What it is"), help_text=_("It may act in these roles only."), required=False
    )
    intermediate = forms.BooleanField(
        label=_("It is an intermediate, and vouches for entities of its own"), required=False
    )
    display_name = TextField(label=_("Display name"))
    description = TextField(label=_("Description"), rows=3)
    logo_uri = TextField(label=_("Logo"), help_text=_("The https URL of an image."))
    contacts = TextField(
        label=_("Contacts"),
        help_text=_("One to a line. They are public, so prefer a role's address, such as help@."),
        rows=2,
    )
    metadata = TextField(
        label=_("Further metadata"),
        help_text=_("JSON, by entity type. It overrides what the entity says about itself."),
        rows=8,
        is_code=True,
    )
    federations = TicksField(label=_("Send it to"), required=False)
    replace_all_keys = forms.BooleanField(
        label=_("Replace all keys at once, although logins may fail"), required=False
    )

    # What the page showed: the draft's version and digests, and the digests of the entity.
    draft_version = forms.IntegerField(widget=forms.HiddenInput)
    opened = JsonObjectField(widget=forms.HiddenInput)
    based_on = JsonObjectField(widget=forms.HiddenInput)

    def __init__(
        self, *args: Any, editing: Editing, known_types: Iterable[str], **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        others = {name: name for name in known_types if name not in ENTITY_TYPE_LABELS}
        self.offer("entity_types", ENTITY_TYPE_LABELS | others)
        names = {each.uid: each.name for each in editing.federations}
        for uid in editing.diverging:
            names[uid] = gettext("%(name)s (has another version)") % {"name": names[uid]}
        self.offer("federations", names)
        self.schemas_offer(editing.schemas, editing.federations)

    @property
    def typed(self) -> Typed:
        return Typed(**{each.name: self.cleaned_data[each.name] for each in fields(Typed)})

    def value_shown(self, name: str, value: Any) -> str:
        if isinstance(value, bool):
            return gettext("Ticked") if value else gettext("Not ticked")
        if isinstance(value, list):
            labels = dict(getattr(self.fields[name], "choices", ()))
            value = ", ".join(str(labels[each]) for each in value if each in labels)
        return str(value) or gettext("(empty)")


class DiscardForm(MemberForm):
    draft_version = forms.IntegerField(widget=forms.HiddenInput)


class PromotionForm(SendingForm):
    revision = forms.IntegerField(widget=forms.HiddenInput, min_value=1, max_value=2**31 - 1)


def _schema_label(schema: Schema, federations: list[Federation]) -> str:
    owners = {link.owner_id for link in schema.federation_links.all()}
    names = ", ".join(each.name for each in federations if schema.required and each.pk in owners)
    label = gettext("%(schema)s (required by %(names)s)")
    return label % {"schema": schema, "names": names} if names else schema.name
