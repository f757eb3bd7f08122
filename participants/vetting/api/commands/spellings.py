"""Mends the payloads in which Stepup's own applications depart from their commands."""

from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from participants.vetting.api.commands.fields import identity_read
from participants.vetting.api.values import member_read
from participants.vetting.models import SecondFactor

Payload = dict[str, Any]


def self_vetting_mend(payload: Payload) -> Payload:
    """SelfService swaps the factor's id with its identifier, and the level has two names."""
    mended = dict(payload)
    if "authoring_second_factor_loa" in payload:
        mended["authoring_second_factor_identifier"] = payload["authoring_second_factor_loa"]
    id, identifier = payload.get("second_factor_id"), payload.get("second_factor_identifier")
    factors = SecondFactor.objects.filter(identity__external_id=str(payload.get("identity_id")))
    ids = list(factors.values_list("external_id", flat=True))
    if identifier in ids and id not in ids:
        mended |= {"second_factor_id": identifier, "second_factor_identifier": id}
    return mended


def appointment_mend(payload: Payload) -> Payload:
    """The client leaves `ra_institution` out, which will do for someone with one role."""
    if "ra_institution" in payload:
        return payload
    listings = member_read(payload, "identity_id", identity_read).listings
    names = list(listings.values_list("ra_institution__name", flat=True)[:2])
    if len(names) != 1:
        message = gettext("This is required, unless the person has exactly one role.")
        raise ValidationError({"ra_institution": message})
    return payload | {"ra_institution": names[0]}
