"""Accrediting registration authorities, and retracting them."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.models import Identity, Institution, Listing, SecondFactor
from participants.vetting.services.base import identity_locked, vetting_audit
from tenants.access.assurance import gate_require
from tenants.validation import fields_assign


def identity_accredit(
    *,
    caller: Caller,
    identity: Identity,
    ra_institution: Institution,
    role: str,
    location: str,
    contact_information: str,
) -> Listing:
    authority_require(caller, Authority.RAA, ra_institution)
    gate_require(caller.actor)
    with identity_locked(identity) as current:
        listing = Listing(identity=current, ra_institution=ra_institution)
        fields = {"role": role, "location": location, "contact_information": contact_information}
        fields_assign(listing, fields, allowed=tuple(fields))
        if not current.factors.filter(status=SecondFactor.Status.VETTED).exists():
            raise ValidationError(gettext("This person has no vetted factor."))
        _selectable_check(current, ra_institution)
        if current.listings.filter(ra_institution=ra_institution).exists():
            raise ValidationError(gettext("This person has a role at this institution already."))
        listing.save()
        vetting_audit(caller, f"accredited_as_{role}", current, ra_institution=ra_institution.name)
    return listing


def listing_amend(
    *,
    caller: Caller,
    identity: Identity,
    ra_institution: Institution,
    location: str,
    contact_information: str,
) -> None:
    authority_require(caller, Authority.RAA, ra_institution)
    with identity_locked(identity) as current:
        listing = _listing_of(current, ra_institution)
        fields = {"location": location, "contact_information": contact_information}
        if fields_assign(listing, fields, allowed=tuple(fields)):
            listing.save()
            vetting_audit(caller, "listing_amended", current, ra_institution=ra_institution.name)


def role_appoint(
    *, caller: Caller, identity: Identity, ra_institution: Institution, role: str
) -> None:
    authority_require(caller, Authority.RAA, ra_institution)
    with identity_locked(identity) as current:
        listing = _listing_of(current, ra_institution)
        _selectable_check(current, ra_institution)
        if fields_assign(listing, {"role": role}, allowed=("role",)):
            if role == Listing.Role.RAA:
                gate_require(caller.actor)
            listing.save()
            vetting_audit(
                caller, f"appointed_as_{role}", current, ra_institution=ra_institution.name
            )


def listing_retract(*, caller: Caller, identity: Identity, ra_institution: Institution) -> None:
    authority_require(caller, Authority.RAA, ra_institution)
    with identity_locked(identity) as current:
        _listing_of(current, ra_institution).delete()
        vetting_audit(caller, "retracted_as_ra", current, ra_institution=ra_institution.name)


def _listing_of(locked: Identity, ra_institution: Institution) -> Listing:
    if listing := locked.listings.filter(ra_institution=ra_institution).first():
        return listing
    raise ValidationError(gettext("This person has no role at this institution."))


def _selectable_check(identity: Identity, ra_institution: Institution) -> None:
    if identity.institution.name not in ra_institution.named_in("select_raa"):
        message = gettext("%(institution)s does not select its authorities from %(home)s.")
        raise ValidationError(
            message % {"institution": ra_institution, "home": identity.institution}
        )
