"""Where an institution's people go to be vetted."""

from dataclasses import dataclass

from participants.vetting.formats import DEFAULT_LOCALE
from participants.vetting.models import Identity, Institution, Listing


@dataclass(frozen=True)
class Place:
    name: str
    location: str
    contact_information: str


def places_for(institution: Institution) -> list[Place]:
    if institution.use_ra_locations:
        desks = institution.locations.order_by("name")
        return [Place(each.name, each.location, each.contact_information) for each in desks]
    listings = Listing.objects.filter(ra_institution__name__in=institution.named_in("use_ra"))
    if not institution.show_raa_contact_information:
        listings = listings.filter(role=Listing.Role.RA)
    return [
        Place(each.identity.common_name, each.location, each.contact_information)
        for each in listings.select_related("identity").order_by("identity__common_name", "pk")
    ]


def hint_for(identity: Identity) -> str:
    """Their institution's advice on getting vetted, in their language if it has that."""
    hints: dict[str, str] = identity.institution.vetting_type_hints or {}
    return hints.get(identity.preferred_locale) or hints.get(DEFAULT_LOCALE, "")
