"""What an institution tells its people about getting vetted: where, and how."""

from collections.abc import Mapping

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.formats import LOCALES
from participants.vetting.models import Institution, Location
from participants.vetting.services.base import id_free_check, vetting_audit
from tenants.doors.jwks import secrets_refuse
from tenants.validation import blaming, description_check, fields_assign

LOCATION_FIELDS = ("name", "location", "contact_information")


@transaction.atomic
def location_add(
    *, caller: Caller, institution: Institution, external_id: str, **fields: str
) -> Location:
    authority_require(caller, Authority.RAA, institution)
    id_free_check(Location, "ra_location_id", external_id)
    location = Location(institution=institution, external_id=external_id)
    fields_assign(location, dict.fromkeys(LOCATION_FIELDS, "") | fields, allowed=LOCATION_FIELDS)
    location.save()
    vetting_audit(caller, "location_added", institution, location=external_id)
    return location


@transaction.atomic
def location_change(
    *, caller: Caller, institution: Institution, external_id: str, **fields: str
) -> None:
    authority_require(caller, Authority.RAA, institution)
    location = _location_of(institution, external_id)
    if fields_assign(location, fields, allowed=LOCATION_FIELDS):
        location.save()
        vetting_audit(caller, "location_changed", institution, location=external_id)


@transaction.atomic
def location_remove(*, caller: Caller, institution: Institution, external_id: str) -> None:
    authority_require(caller, Authority.RAA, institution)
    _location_of(institution, external_id).delete()
    vetting_audit(caller, "location_removed", institution, location=external_id)


@transaction.atomic
def hints_save(*, caller: Caller, institution: Institution, hints: Mapping[str, str]) -> None:
    """Those in a locale that is not supported are dropped."""
    authority_require(caller, Authority.RAA, institution)
    kept = {locale: hints[locale] for locale in LOCALES if locale in hints}
    with blaming("hints"):
        for text in kept.values():
            description_check(text)
            secrets_refuse(text)
    Institution.objects.filter(pk=institution.pk).update(vetting_type_hints=kept)
    vetting_audit(caller, "hints_saved", institution)


def _location_of(institution: Institution, external_id: str) -> Location:
    locations = institution.locations.select_for_update()
    if location := locations.filter(external_id=external_id).first():
        return location
    raise ValidationError({"ra_location_id": gettext("This institution has no such location.")})
