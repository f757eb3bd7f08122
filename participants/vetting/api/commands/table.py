"""Every command, with the authority that it needs and the service that carries it out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from participants.vetting.api.commands.fields import (
    Field,
    hints_read,
    identity_read,
    institution_read,
    level_uri_read,
    provider_read,
)
from participants.vetting.api.commands.spellings import Payload, appointment_mend, self_vetting_mend
from participants.vetting.api.values import flag_read, string_read
from participants.vetting.authority import Authority
from participants.vetting.formats import DEFAULT_LOCALE
from participants.vetting.services import desks, identities, listings, registering, vetting


@dataclass(frozen=True)
class Command:
    authority: Authority
    service: Callable[..., object]
    # The identity or institution over which the authority is needed.
    about: Field
    fields: tuple[Field, ...] = ()
    mend: Callable[[Payload], Payload] = dict


def _u2f_refuse(**_: Any) -> NoReturn:
    raise ValidationError(gettext("U2F is retired. Register the key with the provider webauthn."))


def _switched_off(**_: Any) -> NoReturn:
    raise ValidationError(gettext("Self-asserted tokens and recovery tokens are switched off."))


IDENTITY = Field("identity_id", "identity", identity_read)
INSTITUTION = Field("institution", read=institution_read)
RA_INSTITUTION = Field("ra_institution", read=institution_read)
NAMED_INSTITUTION = Field("institution", is_passed=False)
AUTHORITY_ID = Field("authority_id", is_passed=False)
FACTOR_ID = Field("second_factor_id", "external_id")
LOCATION_ID = Field("ra_location_id", "external_id")

_PERSON = (Field("email"), Field("common_name"))
_WHEREABOUTS = (Field("location"), Field("contact_information"))
_FACTOR_TO_VET = (
    FACTOR_ID,
    Field("second_factor_type", "type"),
    Field("second_factor_identifier", "identifier"),
    Field("registration_code"),
)
_LOCATION = (
    LOCATION_ID,
    Field("ra_location_name", "name"),
    Field("location"),
    Field("contact_information", read=string_read, default=""),
)
_OFF_FOR_ONESELF = Command(Authority.SELF, _switched_off, IDENTITY)

COMMANDS = {
    "Identity:CreateIdentity": Command(
        Authority.APPLICATION,
        identities.identity_create,
        INSTITUTION,
        (
            Field("id", "external_id"),
            Field("name_id"),
            *_PERSON,
            Field("preferred_locale", default=DEFAULT_LOCALE),
        ),
    ),
    "Identity:UpdateIdentity": Command(
        Authority.APPLICATION,
        identities.identity_update,
        Field("id", "identity", identity_read),
        (*_PERSON, NAMED_INSTITUTION),
    ),
    "Identity:ExpressLocalePreference": Command(
        Authority.PREFERENCES, identities.locale_prefer, IDENTITY, (Field("preferred_locale"),)
    ),
    "Identity:ProveYubikeyPossession": Command(
        Authority.SELF,
        partial(registering.possession_prove, type="yubikey"),
        IDENTITY,
        (FACTOR_ID, Field("yubikey_public_id", "identifier")),
    ),
    "Identity:ProvePhonePossession": Command(
        Authority.SELF,
        partial(registering.possession_prove, type="sms"),
        IDENTITY,
        (FACTOR_ID, Field("phone_number", "identifier")),
    ),
    "Identity:ProveGssfPossession": Command(
        Authority.SELF,
        registering.possession_prove,
        IDENTITY,
        (
            FACTOR_ID,
            Field("stepup_provider", "type", provider_read),
            Field("gssf_id", "identifier"),
        ),
    ),
    "Identity:ProveU2fDevicePossession": Command(Authority.SELF, _u2f_refuse, IDENTITY),
    "Identity:VerifyEmail": Command(
        Authority.SELF, registering.email_verify, IDENTITY, (Field("verification_nonce", "nonce"),)
    ),
    "Identity:SendSecondFactorRegistrationEmail": Command(
        Authority.SELF, registering.registration_mail_send, IDENTITY, (FACTOR_ID,)
    ),
    "Identity:VetSecondFactor": Command(
        Authority.RA,
        vetting.factor_vet,
        IDENTITY,
        (
            AUTHORITY_ID,
            *_FACTOR_TO_VET,
            Field("document_number"),
            Field("identity_verified", read=flag_read),
            Field("prove_possession_skipped", "possession_skipped", flag_read, default=False),
        ),
    ),
    "Identity:SelfVetSecondFactor": Command(
        Authority.SELF_ALONE,
        vetting.factor_self_vet,
        IDENTITY,
        (
            *_FACTOR_TO_VET,
            Field("authoring_second_factor_identifier", "authoring_level", level_uri_read),
        ),
        self_vetting_mend,
    ),
    "Identity:RevokeOwnSecondFactor": Command(
        Authority.SELF, registering.own_factor_revoke, IDENTITY, (FACTOR_ID,)
    ),
    "Identity:RevokeRegistrantsSecondFactor": Command(
        Authority.RA, registering.registrants_factor_revoke, IDENTITY, (AUTHORITY_ID, FACTOR_ID)
    ),
    "Identity:AccreditIdentity": Command(
        Authority.RAA,
        listings.identity_accredit,
        RA_INSTITUTION,
        (IDENTITY, NAMED_INSTITUTION, Field("role"), *_WHEREABOUTS),
    ),
    "Identity:AmendRegistrationAuthorityInformation": Command(
        Authority.RAA, listings.listing_amend, RA_INSTITUTION, (IDENTITY, *_WHEREABOUTS)
    ),
    "Identity:AppointRole": Command(
        Authority.RAA,
        listings.role_appoint,
        RA_INSTITUTION,
        (IDENTITY, Field("role")),
        appointment_mend,
    ),
    "Identity:RetractRegistrationAuthority": Command(
        Authority.RAA, listings.listing_retract, RA_INSTITUTION, (IDENTITY,)
    ),
    "Identity:SaveVettingTypeHint": Command(
        Authority.RAA,
        desks.hints_save,
        INSTITUTION,
        (
            Field("identity_id", read=identity_read, is_passed=False),
            Field("hints", read=hints_read),
        ),
    ),
    "Configuration:AddRaLocation": Command(
        Authority.RAA, desks.location_add, INSTITUTION, _LOCATION
    ),
    "Configuration:ChangeRaLocation": Command(
        Authority.RAA, desks.location_change, INSTITUTION, _LOCATION
    ),
    "Configuration:RemoveRaLocation": Command(
        Authority.RAA, desks.location_remove, INSTITUTION, (LOCATION_ID,)
    ),
    "Identity:ProvePhoneRecoveryTokenPossession": _OFF_FOR_ONESELF,
    "Identity:PromiseSafeStoreSecretTokenPossession": _OFF_FOR_ONESELF,
    "Identity:RevokeOwnRecoveryToken": _OFF_FOR_ONESELF,
    "Identity:RevokeRegistrantsRecoveryToken": Command(Authority.RA, _switched_off, IDENTITY),
    "Identity:RegisterSelfAssertedSecondFactor": Command(
        Authority.SELF_ALONE, _switched_off, IDENTITY
    ),
}
