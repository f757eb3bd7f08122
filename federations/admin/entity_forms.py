"""These forms only parse. The services judge what they submit."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.findings import Findings
from entities.models import Entity, Revision
from entities.openid.content import ENTITY_TYPE_LABELS
from entities.services import DETAIL_FIELDS
from entities.submissions import Submission, json_text_read
from federations.admin.links import LinkingForm, LinksField
from federations.models import ChangeRequest, Federation, Registration
from federations.otto import relations
from federations.selectors import (
    federations_granted,
    federations_readable,
    participants_readable,
    revisions_in_force_of,
)
from federations.selectors.registrations import revision_to_edit
from federations.selectors.revisions import federations_revising
from participants.models import Participant
from tenants.access.models import Action
from tenants.doors.jws import looks_like_jws
from tenants.web.forms import RecordsField, ServiceModelForm, VersionedForm
from tenants.web.templatetags import pretty_json
from tenants.web.widgets import text_area


class EntityForm(ServiceModelForm):
    fields_by_error_key = {"jwks": "keys", "configuration": "keys", "organisation": "participant"}

    keys = forms.CharField(
        required=False,
        label=_("Keys or configuration"),
        widget=text_area(10, "code"),
        help_text=_("The public keys as a JWK Set, or the entity's signed configuration."),
    )
    entity_types = forms.MultipleChoiceField(
        required=False,
        choices=list(ENTITY_TYPE_LABELS.items()),
        widget=forms.CheckboxSelectMultiple,
        help_text=_("The statement allows the entity these roles and no others."),
    )
    intermediate = forms.BooleanField(
        required=False,
        label=_("Approved as an intermediate"),
        help_text=_("Lets it vouch for entities of its own. Types ticked above limit those too."),
    )
    metadata = forms.CharField(
        required=False,
        widget=text_area(5, "code"),
        help_text=_(
            "JSON, by entity type. It is signed into the statement, and overrides what "
            "the entity says about itself."
        ),
    )

    descriptor = forms.CharField(
        required=False,
        label=_("SAML metadata"),
        widget=text_area(6, "code"),
        help_text=_("Its EntityDescriptor. A SAML entity needs nothing else."),
    )

    class Meta:
        model = Entity
        # The admin adds the organisation per request, when there is a tenant to choose within.
        fields = ["name"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Whoever may change the entity keeps its organisation, also one that they cannot read.
        own = Participant.objects.filter(pk=self.instance.participant_id or 0)
        self.choices_set("participant", participants_readable(self.grants) | own)

    def federations_with_four_eyes(self) -> QuerySet[Federation]:
        """Those that the viewer manages, and in which saving this form only asks."""
        managed = federations_granted(self.grants, Action.WRITE)
        return managed.filter(four_eyes=True).order_by("name")

    def content_show(self, revision: Revision) -> None:
        """Fill the form in, so that whoever saves it sees all that will be signed."""
        types: Any = self.fields["entity_types"]
        offered = dict.fromkeys([*ENTITY_TYPE_LABELS, *revision.entity_types])
        types.choices = [(name, ENTITY_TYPE_LABELS.get(name, name)) for name in offered]
        self.initial.update(
            keys=pretty_json(revision.jwks) if revision.jwks else "",
            entity_types=revision.entity_types,
            intermediate=revision.intermediate,
            descriptor=revision.descriptor,
            metadata=pretty_json(revision.metadata) if revision.metadata else "",
        )

    def submission(self, **values: Any) -> Submission:
        """What was typed, added to `values`."""
        typed, findings = self.cleaned_data, Findings()
        values |= {"name": typed["name"] or None, "intermediate": typed["intermediate"]}
        values["descriptor"] = typed["descriptor"] or None
        # A JWT that went through a mail program comes back with line breaks.
        unwrapped = "".join(typed["keys"].split())
        if looks_like_jws(unwrapped):
            values["configuration"] = unwrapped
        elif unwrapped:
            with findings.checking("jwks"):
                values["jwks"] = json_text_read(typed["keys"])
        with findings.checking("metadata"):
            values["metadata"] = json_text_read(typed["metadata"] or "{}")
        return Submission(**values, reading_findings=findings)


class EntityAddForm(EntityForm):
    federation = forms.ModelChoiceField[Federation](
        queryset=None, empty_label=_("Choose a federation")
    )
    identifier = forms.CharField(
        required=False,
        label=_("Identifier (URL)"),
        widget=forms.TextInput({"class": "vTextField", "spellcheck": "false"}),
        help_text=_("Leave the next field empty to fetch the entity's configuration from here."),
    )
    keys = forms.CharField(
        required=False,
        label=_("Keys or configuration"),
        widget=text_area(6, "code"),
        help_text=_(
            "The public keys as a JWK Set, or the entity's signed configuration, which "
            "also gives its identifier, name and types. Never a private key."
        ),
    )
    name = forms.CharField(required=False, widget=forms.TextInput({"class": "vTextField"}))
    readmit = forms.BooleanField(
        required=False,
        label=_("Readmit it if this federation revoked it"),
        help_text=_("If it was suspended when it was revoked, it stays so until it is reinstated."),
    )

    # The entity that a link asks to register again, or elsewhere. `EntityAdmin` sets it.
    known: Entity | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        federations = federations_granted(self.grants, Action.WRITE).order_by("name")
        self.choices_set("federation", federations)
        if len(federations) == 1:
            self.initial.setdefault("federation", federations[0])
        if self.known:
            revision = revisions_in_force_of(self.grants, [self.known])[self.known.pk]
            self.initial.update(
                identifier=revision.identifier, participant=self.known.participant_id
            )
            self.content_show(revision)

    def new_entity(self) -> Submission:
        participant = self.cleaned_data["participant"]
        return self.submission(
            identifier=self.cleaned_data["identifier"] or None,
            entity_types=self.cleaned_data["entity_types"] or None,
            organisation=participant.name if participant else None,
        )


class EntityChangeForm(EntityForm, VersionedForm, LinkingForm):
    fields_by_error_key = EntityForm.fields_by_error_key | {"identifier": "openid_identifier"}

    openid_identifier = forms.CharField(
        required=False,
        label=_("Identifier (URL)"),
        widget=forms.TextInput({"class": "vTextField", "spellcheck": "false"}),
        help_text=_("A statement needs an identifier and keys. A former identifier is revoked."),
    )
    join = RecordsField(
        queryset=None,
        required=False,
        label=_("Add it to"),
        widget=forms.CheckboxSelectMultiple,
        help_text=_("A federation that you do not manage is asked first."),
    )
    operating_federation = LinksField(
        relations.FEDERATION_OPERATES.backward,
        federations_readable,
        limit=1,
        help_text=_("For a federation's own service, in place of an organisation."),
    )
    schemas = LinksField(relations.ENTITY_SUPPORTS.forward, label=_("Schemas supported"))
    metadata_record = LinksField(relations.ENTITY_METADATA.forward, limit=1)
    approve_in = RecordsField(
        queryset=None,
        required=False,
        label=_("Publish in"),
        widget=forms.CheckboxSelectMultiple,
        help_text=_("A federation that is not ticked keeps serving the revision that it approved."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        latest = revision_to_edit(self.grants, self.instance)
        admitted = self.instance.registrations.filter(
            status__in=Registration.ADMITTED,
            federation__in=federations_granted(self.grants, Action.WRITE),
        )
        federations = Federation.objects.filter(pk__in=admitted.values("federation"))
        self.choices_set("approve_in", federations.order_by("name"))
        known = self.instance.registrations.values("federation")
        joinable = federations_readable(self.grants).exclude(pk__in=known)
        self.choices_set("join", joinable.order_by("name"))
        for name in ("approve_in", "join"):
            field: Any = self.fields.get(name)
            if field and not field.queryset.exists():
                field.help_text = gettext("There is no federation to choose.")
        if "participant" in self.fields:
            self.fields["participant"].help_text = gettext(
                "Changing it here keeps delegations and requests. Transfer, above, can end them."
            )
        self.content_show(latest)
        self.initial["openid_identifier"] = latest.identifier
        # A federation that is behind was left out on purpose, so a rename must not move it.
        asked = self.instance.change_requests.filter(ChangeRequest.OPEN, revision=latest)
        current = admitted.filter(Q(revision=latest) | Q(federation__in=asked.values("federation")))
        self.initial["approve_in"] = [each.federation_id for each in current]

    def federations_with_four_eyes(self) -> QuerySet[Federation]:
        revising = federations_revising(self.instance)
        return super().federations_with_four_eyes().filter(pk__in=revising)

    def state_shown(self) -> Any:
        """The version covers the rest."""
        return [self.initial[name] for name in self._link_fields()]

    def clean(self) -> None:
        typed = self.cleaned_data
        if typed.get("participant") and typed.get("operating_federation"):
            self.add_error(
                "operating_federation", gettext("An entity has one operator. Clear one of them.")
            )
        if typed.get("approve_in") and self.instance.registrations.filter(Registration.PUBLISHED):
            # An emptied field is more often a slip than a wish to withdraw the statement.
            for name in ("openid_identifier", "keys"):
                if self.initial[name] and typed.get(name) == "":
                    self.add_error(
                        name, gettext("A published entity needs this. To withdraw it, revoke it.")
                    )

        is_saml_only = self.initial["descriptor"] and not typed.get("openid_identifier")
        if is_saml_only and typed.get("approve_in") and typed.get("descriptor") == "":
            self.add_error(
                "descriptor", gettext("A published entity needs this. To withdraw it, revoke it.")
            )

    def parts_beyond_submission(self) -> dict[str, Any]:
        no_keys = {} if self.cleaned_data["keys"] else {"jwks": None}
        is_emptied = "descriptor" in self.data and not self.cleaned_data["descriptor"]
        no_saml = {"descriptor": None} if is_emptied else {}
        return {"identifier": self.cleaned_data["openid_identifier"], **no_keys, **no_saml}

    def details(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in DETAIL_FIELDS if name != "name"}

    def changed_entity(self) -> Submission:
        return self.submission(entity_types=self.cleaned_data["entity_types"])
