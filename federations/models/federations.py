from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.openid.endpoints import ENDPOINTS
from entities.openid.parameters import HARMLESS_PARAMETERS
from entities.openid.statements import endpoint_url
from participants.models import Contact
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import ExtensionsField, IriListField, LineListField, WebUrlField
from tenants.keys.models import KeyRing
from tenants.models import BaseUrl, PublicRecord, TenantRecord
from tenants.props import DEFAULT_LIFETIME_SECONDS, MAX_LIFETIME_SECONDS, MIN_LIFETIME_SECONDS
from tenants.validation import MAX_NAME_LENGTH, name_check, web_url_check

MAX_CONTACTS = 20


def contacts_check(contacts: Any) -> None:
    if not isinstance(contacts, list) or len(contacts) > MAX_CONTACTS:
        raise ValidationError(f"Give a list of up to {MAX_CONTACTS} contacts.")
    for contact in contacts:
        try:
            name_check(contact if isinstance(contact, str) else "")
        except ValidationError:
            raise ValidationError(
                f"A contact is one line of up to {MAX_NAME_LENGTH} characters."
            ) from None


def exemptions_check(names: list[str]) -> None:
    if not set(names) <= set(HARMLESS_PARAMETERS):
        message = gettext("Only these can skip review: %(names)s.")
        raise ValidationError(message % {"names": ", ".join(HARMLESS_PARAMETERS)})


def endpoint_names_check(names: list[str]) -> None:
    known = [endpoint.name for endpoint in ENDPOINTS]
    if not set(names) <= set(known):
        raise ValidationError(
            gettext("The endpoints are: %(names)s.") % {"names": ", ".join(known)}
        )


class Federation(PublicRecord, TenantRecord):
    """One trust anchor or intermediate, with its own identifier, keys and lifetimes."""

    slug = models.CharField(
        max_length=63,
        validators=[
            RegexValidator(
                r"\A[a-z0-9][a-z0-9_-]*\Z",
                "Use lower-case letters, digits, hyphens and underscores, "
                "starting with a letter or a digit.",
            )
        ],
        help_text="The short name in URLs and commands. It never changes.",
    )
    identifier = models.CharField(max_length=MAX_URL_LENGTH)
    base_url = models.OneToOneField(BaseUrl, models.PROTECT, related_name="+", editable=False)
    key_ring = models.OneToOneField(KeyRing, models.RESTRICT, related_name="+", editable=False)

    name = models.CharField(max_length=MAX_NAME_LENGTH, validators=[name_check])
    description = models.TextField(blank=True, max_length=2000)
    # Published in the configuration, unlike `contact_persons`.
    contacts = models.JSONField(
        "public contacts", default=list, blank=True, validators=[contacts_check]
    )
    url = models.CharField(
        "website", max_length=MAX_URL_LENGTH, blank=True, validators=[web_url_check]
    )
    logo_url = models.CharField(
        "logo URL", max_length=MAX_URL_LENGTH, blank=True, validators=[web_url_check]
    )
    policy_url = models.CharField(
        "policy URL", max_length=MAX_URL_LENGTH, blank=True, validators=[web_url_check]
    )
    joining_instructions = models.TextField(
        "how to join", blank=True, help_text="Shown on the public page, above the technical steps."
    )
    lifetime_seconds = models.PositiveIntegerField(
        "statement lifetime",
        default=DEFAULT_LIFETIME_SECONDS,
        validators=[
            MinValueValidator(MIN_LIFETIME_SECONDS),
            MaxValueValidator(MAX_LIFETIME_SECONDS),
        ],
        help_text="In seconds. A copy of a statement stays usable this long after a suspension.",
    )
    lists_withdrawn = models.BooleanField(
        "list withdrawn entities for mirrors",
        default=True,
        help_text="With audit timestamps, the extended listing marks suspended and revoked "
        "entities. Switch this off if readers follow draft 03, and would take them as live.",
    )
    withdrawal_limit = models.PositiveIntegerField(
        default=10,
        help_text="One OTTO call may withdraw this many published entities. For more, the "
        "caller must confirm.",
    )
    open_to_applications = models.BooleanField(
        default=False, help_text="Shows the federation to everyone in the tenant."
    )

    four_eyes = models.BooleanField(
        _("four eyes"),
        default=False,
        help_text=_(
            "Admitting, changing and reinstating wait for a second person, and so does switching "
            "this off. Suspending and revoking never wait."
        ),
    )
    exempt_parameters = LineListField(
        _("fields that skip review"),
        validators=[exemptions_check],
        help_text=_("A change to these metadata parameters alone is published at once."),
    )
    # A check's code to its weight, where that is not the default.
    check_weights = models.JSONField(default=dict, editable=False)

    # The policy and constraints in every statement, by the names of their claims.
    rules = models.JSONField(default=dict, editable=False)
    reads_old_forms = models.BooleanField(
        _("read older drafts' forms"),
        default=False,
        help_text=_("Chains whose statements follow an older draft then resolve, with a warning."),
    )
    endpoints_demanding_authentication = LineListField(validators=[endpoint_names_check])
    endpoints_accepting_authentication = LineListField(validators=[endpoint_names_check])
    rollover_days = models.PositiveIntegerField(
        _("days between rollovers"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(3650)],
        help_text=_("Once a key has signed this long, a rollover starts and runs by itself."),
    )

    agreement_url = WebUrlField("federation agreement")
    code_of_conduct_url = WebUrlField("data protection code of conduct")
    trust_marks_supported = IriListField()
    badges_supported = IriListField()
    extensions = ExtensionsField()

    # Copied from the tenant's props while the identifier is its issuer, and kept if that moves.
    authority_hints = models.JSONField(default=list, editable=False)

    # Rises with every change to what documents are signed from, or approvals are judged by.
    version = models.PositiveIntegerField(default=1, editable=False)
    # The newest time given to a registration, which the next one never falls below.
    last_stamp = models.DateTimeField(null=True, editable=False)
    # The resolver has seen all changes to registrations before this stamp.
    followed_to = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["slug", "tenant"], name="federation_slug_unique"),
            models.UniqueConstraint(fields=["name", "tenant"], name="federation_name_unique"),
        ]

    def __str__(self) -> str:
        return self.name

    def endpoint(self, path: str) -> str:
        return endpoint_url(self.identifier, path)

    @property
    def page_url(self) -> str:
        """The public page: at the identifier, unless the tenant's own page is there."""
        if self.base_url.is_issuer:
            return self.endpoint(f"/federations/{self.slug}/")
        return self.identifier


class FederationContact(Contact):
    federation = models.ForeignKey(Federation, models.CASCADE, related_name="contact_persons")
