"""People, what they may do, and what happened to their factors."""

from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import F

from participants.vetting.api.reads import examples, queries
from participants.vetting.api.reads.base import (
    FOR_RA,
    ReadView,
    Record,
    collection,
    found,
    identity_find,
    institution_find,
    page_of,
)
from participants.vetting.api.reads.examples import collection_of, shape_of
from participants.vetting.authority import Authority, institutions_under
from participants.vetting.events import AUDIT_PREFIX
from participants.vetting.formats import canonical_name
from participants.vetting.models import Identity, Listing
from participants.vetting.selectors import audit_log, identities_search

# What an entry of the log may lack.
_ENTRY_DETAILS = (
    "actor_id",
    "actor_institution",
    "ra_institution",
    "second_factor_id",
    "second_factor_type",
    "second_factor_identifier",
)
_RECOVERY_DETAILS = ("recovery_token_type", "recovery_token_identifier")
_UNSUPPORTED = {"code": 403, "errors": ["This portal does not support self-asserted tokens."]}


def identity_record(identity: Identity) -> Record:
    return {
        "id": identity.external_id,
        "name_id": identity.name_id,
        "institution": identity.institution.name,
        "email": identity.email,
        "common_name": identity.common_name,
        "preferred_locale": identity.preferred_locale,
    }


def entry_record(entry: Any, identity: Identity) -> Record:
    """For an entry of `audit_log`."""
    return {
        **{name: getattr(entry, name) for name in _ENTRY_DETAILS},
        **dict.fromkeys(_RECOVERY_DETAILS),
        "actor_common_name": entry.actor_common_name or "",
        "identity_id": identity.external_id,
        "identity_institution": identity.institution.name,
        "action": entry.action.removeprefix(AUDIT_PREFIX),
        "recorded_on": entry.at.isoformat(timespec="seconds"),
    }


class IdentityView(ReadView):
    summary, example = "An identity", examples.IDENTITY

    def read(self, query: Record, identity_id: str) -> Record:
        return identity_record(found(identity_find(identity_id)))


class IdentitiesView(ReadView):
    summary, example = "Search an institution's identities", collection_of(examples.IDENTITY)
    query_class = queries.IdentityQuery

    def read(self, query: Record) -> Record:
        institution, page = institution_find(query.pop("institution")), query.pop("p")
        if institution is None:
            return collection([], page=page)
        return page_of(identities_search(institution, **query), page, identity_record)


class ProfileView(ReadView):
    summary, example = "The actor's own identity and authority", examples.PROFILE
    roles, query_class = FOR_RA, queries.ProfileQuery

    def read(self, query: Record, identity_id: str) -> Record:
        if query["actorId"] != identity_id:
            raise PermissionDenied("People read only their own profile.")
        person = found(identity_find(identity_id))
        # Stepup's client reads one role for each institution, so the higher replaces the lower.
        roles = {Authority.RA: Listing.Role.RA, Authority.RAA: Listing.Role.RAA}
        authorizations = {
            institution.name: [role]
            for authority, role in roles.items()
            for institution in institutions_under(person, authority).order_by("name")
        }
        return identity_record(person) | {
            "is_sraa": person.is_sraa,
            "authorizations": authorizations,
        }


class AuditLogView(ReadView):
    summary = "What happened to a person's factors and roles"
    example = collection_of(examples.AUDIT_ENTRY)
    shape = shape_of(example, nullable=(*_ENTRY_DETAILS, *_RECOVERY_DETAILS))
    roles, query_class = FOR_RA, queries.AuditQuery

    def read(self, query: Record) -> Record:
        identity = identity_find(query["identityId"])
        if identity is None or identity.institution.name != canonical_name(query["institution"]):
            return collection([], page=query["p"])
        # The databases differ in where they put nulls.
        column = F(queries.AUDIT_COLUMNS[query["orderBy"]]).asc(nulls_first=True)
        entries = audit_log(identity).order_by(column, "pk")
        if query["orderDirection"] == "desc":
            entries = entries.reverse()
        return page_of(entries, query["p"], partial(entry_record, identity=identity))


class SelfAssertionView(ReadView):
    """Always refused inside a 200, since self-asserted tokens cannot be switched on.

    It also answers at the root of the host, without `/stepup`, for the credential's tenant.
    """

    example = _UNSUPPORTED

    def read(self, query: Record, identity_id: str) -> Record:
        if identity_find(identity_id) is None:
            return {"code": 403, "errors": ["There is no such identity."]}
        return _UNSUPPORTED


class MayRegisterSelfAssertedView(SelfAssertionView):
    summary = "Whether a person may register a self-asserted factor"


class MayRegisterRecoveryTokensView(SelfAssertionView):
    summary = "Whether a person may register recovery tokens"


class MaySelfVetView(SelfAssertionView):
    summary = "Whether a person may vet with a self-asserted factor"
