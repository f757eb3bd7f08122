"""The allow-list, and each institution's options."""

from collections.abc import Collection, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext

from participants.models import Domain, Participant
from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.formats import canonical_name, institution_name_read
from participants.vetting.models import Institution
from participants.vetting.services.base import vetting_audit
from tenants.access.assurance import gate_require
from tenants.access.services.guards import access_locked
from tenants.audit.services import audit_record
from tenants.validation import blaming, fields_assign, saving_with_unique_name

MAX_FACTORS_PER_IDENTITY = 100
SWITCHES = (
    "verify_email",
    "use_ra_locations",
    "show_raa_contact_information",
    "self_vet",
    "allow_self_asserted_tokens",
    "sso_on_2fa",
    "sso_registration_bypass",
)
INSTITUTION_LISTS = ("use_ra", "use_raa", "select_raa")
OPTIONS = (*SWITCHES, "number_of_tokens_per_identity", "allowed_second_factors", *INSTITUTION_LISTS)
# In the management API, which replaces all of an institution's options at once.
REQUIRED_OPTIONS = (
    "verify_email",
    "number_of_tokens_per_identity",
    "allowed_second_factors",
    "use_ra_locations",
    "show_raa_contact_information",
)


def institution_allow(
    *, caller: Caller, name: str, participant: Participant | None = None
) -> Institution:
    """Put it on the allow-list. A new one is that organisation, or one of its name or domain."""
    authority_require(caller, Authority.MANAGEMENT)
    with blaming("name"):
        canonical = institution_name_read(name)
    with access_locked():
        institution = Institution.objects.filter(name=canonical).first()
        if participant and (institution or Institution.objects.filter(participant=participant)):
            raise ValidationError(gettext("This name or organisation is an institution already."))
        if participant and participant.is_provisional:
            raise ValidationError(gettext("This organisation is only an applicant."))
        if institution is None:
            owner = participant or _organisation_for(caller, name.strip(), canonical)
            institution = Institution(name=canonical, participant=owner, is_allowed=False)
        _allowed_set(caller, institution, True)
    return institution


def allow_list_change(
    *,
    caller: Caller,
    add: Collection[str] = (),
    remove: Collection[str] = (),
    replace: bool = False,
) -> None:
    """With `replace`, all that are not added leave it. Their people and options stay."""
    authority_require(caller, Authority.MANAGEMENT)
    with access_locked():
        added = [institution_allow(caller=caller, name=name).pk for name in add]
        leaving = Institution.objects.exclude(pk__in=added)
        if not replace:
            leaving = leaving.filter(name__in=[institution_name_read(name) for name in remove])
        for institution in leaving:
            _allowed_set(caller, institution, False)


def options_set(*, caller: Caller, options: Mapping[str, Mapping[str, Any]]) -> None:
    """By the institution's name, all or nothing. An option that is not named keeps its value."""
    authority_require(caller, Authority.MANAGEMENT)
    with access_locked():
        allowed = set(Institution.objects.filter(is_allowed=True).values_list("name", flat=True))
        for name, given in options.items():
            institution = institution_by_name(name)
            values = {}
            for option, value in given.items():
                with blaming(f"{institution}.{option[:60]}"):
                    values[option] = _option_read(option, value, allowed)
            if changes := fields_assign(institution, values, allowed=OPTIONS):
                # They say who may vet, and so who can come to pass the gate.
                gate_require(caller.actor)
                institution.save(update_fields=changes)
                vetting_audit(caller, "options_changed", institution, factor=None, **changes)


def institution_by_name(name: str) -> Institution:
    canonical = institution_name_read(name)
    if institution := Institution.objects.filter(name=canonical).first():
        return institution
    raise ValidationError(gettext("There is no institution %(name)s.") % {"name": canonical})


def _option_read(option: str, value: Any, allowed: Collection[str]) -> Any:
    if option not in OPTIONS:
        raise ValidationError(gettext("There is no such option."))
    if option in SWITCHES:
        if not isinstance(value, bool):
            raise ValidationError(gettext("Give true or false."))
        if value and option == "allow_self_asserted_tokens":
            raise ValidationError(gettext("This portal does not support self-asserted tokens."))
        return value
    if option == "number_of_tokens_per_identity":
        if type(value) is not int or not 0 <= value <= MAX_FACTORS_PER_IDENTITY:
            raise ValidationError(gettext("Give a whole number from 0 to 100."))
        return value
    if value is None and option in INSTITUTION_LISTS:
        return None
    if not (isinstance(value, list) and all(isinstance(each, str) for each in value)):
        raise ValidationError(gettext("Give a list of names."))
    names = list(dict.fromkeys(map(canonical_name, value)))
    known = allowed if option in INSTITUTION_LISTS else FACTOR_TYPES
    for name in (each for each in names if each not in known):
        message = (
            gettext("%(name)r is not on the allow-list.")
            if option in INSTITUTION_LISTS
            else gettext("%(name)r is no type of factor.")
        )
        raise ValidationError(message % {"name": name[:60]})
    return names


def _allowed_set(caller: Caller, institution: Institution, is_allowed: bool) -> None:
    if institution.is_allowed != is_allowed:
        if is_allowed:
            gate_require(caller.actor)
        institution.is_allowed = is_allowed
        institution.save()
        vetting_audit(caller, "allowed" if is_allowed else "disallowed", institution)


def _organisation_for(caller: Caller, name: str, canonical: str) -> Participant:
    proved = Domain.objects.filter(name=canonical, verified_at__isnull=False).values("participant")
    free = Participant.objects.filter(is_provisional=False, institution=None)
    matches = list(free.filter(Q(name__iexact=name) | Q(pk__in=proved))[:2])
    if len(matches) == 1:
        return matches[0]
    is_taken = Participant.objects.filter(name=name).exists()
    participant = Participant()
    fields_assign(
        participant, {"name": f"{name} (Stepup)" if is_taken else name}, allowed=("name",)
    )
    with saving_with_unique_name(participant):
        participant.save()
    audit_record(actor=caller.actor, action="participant.created", target=participant)
    return participant
