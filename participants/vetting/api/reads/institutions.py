"""Institutions, their options, and where their people are vetted."""

from participants.vetting.api.reads import examples, queries
from participants.vetting.api.reads.base import (
    FOR_RA,
    ReadView,
    Record,
    collection,
    found,
    institution_find,
)
from participants.vetting.api.reads.examples import collection_of
from participants.vetting.formats import canonical_name
from participants.vetting.models import Institution, Location
from participants.vetting.services.institutions import INSTITUTION_LISTS, OPTIONS


def location_record(location: Location) -> Record:
    return {
        "id": location.external_id,
        "institution": location.institution.name,
        "name": location.name,
        "location": location.location,
        "contact_information": location.contact_information,
    }


class InstitutionsView(ReadView):
    summary, roles = "All institutions, on the allow-list or not", FOR_RA
    example = [{"name": examples.PATH_EXAMPLES["institution"]}]

    def read(self, query: Record) -> list[Record]:
        return [{"name": each.name} for each in Institution.objects.only("name").order_by("name")]


class OptionsView(ReadView):
    """It also answers at the root of the host, without `/stepup`, for the credential's tenant."""

    summary, example = "The options in effect at an institution", examples.OPTIONS

    def read(self, query: Record, institution: str) -> Record:
        record = found(institution_find(institution))
        return {
            "institution": record.name,
            **{option: getattr(record, option) for option in OPTIONS},
            **{option: record.named_in(option) for option in INSTITUTION_LISTS},
            "number_of_tokens_per_identity": record.factor_limit,
        }


class LocationView(ReadView):
    summary, example = "A desk", examples.LOCATION

    def read(self, query: Record, ra_location_id: str) -> Record:
        locations = Location.objects.select_related("institution")
        return location_record(found(locations.filter(external_id=ra_location_id).first()))


class LocationsView(ReadView):
    summary, example = "An institution's desks", collection_of(examples.LOCATION)
    query_class = queries.LocationQuery

    def read(self, query: Record) -> Record:
        locations = Location.objects.filter(institution__name=canonical_name(query["institution"]))
        locations = locations.select_related("institution").order_by(query["orderBy"], "pk")
        if query["orderDirection"] == "desc":
            locations = locations.reverse()
        return collection([location_record(each) for each in locations])


class HintsView(ReadView):
    summary, example = "An institution's advice on how to be vetted", examples.HINTS

    def read(self, query: Record, institution: str) -> Record:
        record = found(institution_find(institution))
        hints = found(record.vetting_type_hints)
        return {
            "institution": record.name,
            "hints": [{"locale": locale, "hint": hints[locale]} for locale in sorted(hints)],
        }
