"""Registration authorities, and those who could become one."""

from collections.abc import Collection

from django.db.models import QuerySet

from participants.vetting.api.reads import examples, queries
from participants.vetting.api.reads.base import (
    FOR_RA,
    FOR_SELF_SERVICE,
    ReadView,
    Record,
    collection,
    found,
    identity_find,
    institution_find,
    page_of,
    scope_take,
)
from participants.vetting.api.reads.examples import collection_of, shape_of
from participants.vetting.authority import Authority
from participants.vetting.models import Identity, Institution, Listing
from participants.vetting.selectors import Candidates, listings_search, main_listing
from tenants.web.openapi import array_of

LISTING_PAGE_SIZE = 1000


def sraa_record(name_id: str) -> Record:
    """Stepup's document has the first spelling, and its own server the second."""
    return {"name_id": name_id, "nameId": name_id}


def authority_record(identity: Identity, listings: Collection[Listing]) -> Record:
    listing = main_listing(listings)
    return {
        "id": identity.external_id,
        "attributes": {
            "institution": identity.institution.name,
            "common_name": identity.common_name,
            "location": listing.location if listing else "",
            "contact_information": listing.contact_information if listing else "",
            "is_ra": identity.is_sraa or bool(listings),
            "is_raa": identity.is_sraa or any(each.role == Listing.Role.RAA for each in listings),
            "is_sraa": identity.is_sraa,
        },
    }


def listing_record(listing: Listing) -> Record:
    return _person_record(listing.identity, listing.ra_institution) | {
        "role": listing.role,
        "location": listing.location,
        "contact_information": listing.contact_information,
    }


def candidate_record(identity: Identity, ra_institution: Institution) -> Record:
    return _person_record(identity, ra_institution) | {"name_id": identity.name_id}


class SraaView(ReadView):
    summary, example, roles = "Whether a NameID is an SRAA's", examples.SRAA, FOR_RA

    def read(self, query: Record, name_id: str) -> Record:
        # A final slash may be the NameID's or the path's.
        known = _sraa_name_ids().filter(name_id__in=[name_id, name_id.removesuffix("/")])
        return sraa_record(found(max(known, key=len, default=None)))


class SraasView(ReadView):
    summary, example, roles = "All SRAAs", [examples.SRAA], FOR_RA

    def read(self, query: Record) -> list[Record]:
        return [sraa_record(name_id) for name_id in _sraa_name_ids()]


class AuthorityView(ReadView):
    summary, example = "A registration authority's credentials", examples.AUTHORITY

    def read(self, query: Record, identity_id: str) -> Record:
        identity = found(identity_find(identity_id))
        listings = list(identity.listings.select_related("ra_institution"))
        return found(authority_record(identity, listings) if listings or identity.is_sraa else None)


class AuthoritiesView(ReadView):
    """The first item's `id` and `attributes` are repeated at the top, if there is one."""

    summary = "The registration authorities at an institution"
    example = collection_of(examples.AUTHORITY) | examples.AUTHORITY
    shape = shape_of(example) | {"required": list(collection_of())}
    roles, query_class = FOR_SELF_SERVICE, queries.OfInstitution

    def read(self, query: Record) -> Record:
        institution = institution_find(query["institution"])
        listings = listings_search([institution] if institution else [])
        items = [authority_record(each.identity, [each]) for each in listings]
        return collection(items) | (items[0] if items else {})


class ListingView(ReadView):
    summary, example = "A person's role at home, or else their first", examples.LISTING
    roles, query_class = FOR_RA, queries.ByActor

    def read(self, query: Record, identity_id: str, institution: str = "") -> Record:
        scope, _ = scope_take(query, Authority.RAA, required=False)
        listings = listings_search(scope, identity_id=identity_id, ra_institution=institution)
        return listing_record(found(main_listing(listings)))


class ListingAtView(ListingView):
    summary = "A person's role at an institution"


class ListingsView(ReadView):
    summary = "Search the roles in an RAA's scope"
    example = collection_of(
        examples.LISTING, size=LISTING_PAGE_SIZE, filters=("institution", "raInstitution")
    )
    roles, query_class = FOR_RA, queries.ListingQuery

    def read(self, query: Record) -> Record:
        scope, _ = scope_take(query, Authority.RAA)
        page, direction, _ = query.pop("p"), query.pop("orderDirection"), query.pop("orderBy")
        listings = listings_search(scope, **query)
        homes = listings_search(scope).order_by().values_list("identity__institution__name")
        return page_of(
            listings.reverse() if direction == "desc" else listings,
            page,
            listing_record,
            size=LISTING_PAGE_SIZE,
            filters={
                "institution": [name for (name,) in homes.distinct()],
                "raInstitution": map(str, scope),
            },
        )


class CandidateView(ReadView):
    """With `actorId`, a list with a row for each institution. Without it, the first row alone."""

    summary, example = "Where a person could be accredited", [examples.CANDIDATE]
    shape = {"oneOf": [array_of(shape_of(examples.CANDIDATE)), shape_of(examples.CANDIDATE)]}
    roles, query_class = FOR_RA, queries.ByActor

    def read(self, query: Record, identity_id: str) -> list[Record] | Record:
        has_actor = "actorId" in query
        candidates = Candidates(scope_take(query, Authority.RAA, required=False)[0])
        person = found(candidates.search(identity_id=identity_id).first())
        rows = [candidate_record(person, each) for each in candidates.institutions_for(person)]
        return rows if has_actor else rows[0]


class CandidatesView(ReadView):
    """A row for each person, with the first institution at which they could be accredited."""

    summary = "Search the people whom an RAA could accredit"
    example = collection_of(examples.CANDIDATE, filters=("institution",))
    roles, query_class = FOR_RA, queries.CandidateQuery

    def read(self, query: Record) -> Record:
        scope, _ = scope_take(query, Authority.RAA)
        page = query.pop("p")
        candidates = Candidates(scope, ra_institution=query.pop("raInstitution", ""))
        homes = {name for each in scope for name in each.named_in("select_raa")}
        return page_of(
            candidates.search(**query),
            page,
            lambda person: candidate_record(person, candidates.institutions_for(person)[0]),
            total=candidates.count(**query),
            related="institution",
            filters={"institution": homes},
        )


def _person_record(identity: Identity, ra_institution: Institution) -> Record:
    return {
        "identity_id": identity.external_id,
        "institution": identity.institution.name,
        "ra_institution": ra_institution.name,
        "common_name": identity.common_name,
        "email": identity.email,
    }


def _sraa_name_ids() -> QuerySet[Identity, str]:
    sraas = Identity.objects.filter(is_sraa=True).order_by("name_id")
    return sraas.values_list("name_id", flat=True).distinct()
