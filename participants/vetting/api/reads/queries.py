"""The query parameters of the reads. Each `source` is what a selector calls that filter."""

import re
from typing import Any

from django.http import QueryDict
from rest_framework.serializers import (
    CharField,
    ChoiceField,
    IntegerField,
    ListField,
    Serializer,
)

from participants.vetting.formats import MAX_LINE_LENGTH
from participants.vetting.models import Listing, SecondFactor

MAX_PAGE = 2**31 - 1
# As Stepup's document also writes them.
_SPELLINGS = {"Institution": "institution", "insitution": "institution", "IdentityId": "identityId"}
_TYPE_KEY = re.compile(r"secondFactorTypes(\[[0-9]*\])?")

FACTOR_COLUMNS = {
    **{name: name for name in ("name", "type", "email", "institution", "status")},
    "secondFactorId": "identifier",
}
AUDIT_COLUMNS = {
    "recordedOn": "at",
    "event": "action",
    "actorId": "actor_id",
    "actorCommonName": "actor_common_name",
    "actorInstitution": "actor_institution",
    "secondFactorId": "second_factor_id",
    "secondFactorType": "second_factor_type",
    "secondFactorIdentifier": "second_factor_identifier",
    # No entry has these, so all are tied.
    "recoveryTokenType": "pk",
    "recoveryTokenIdentifier": "pk",
}
LOCATION_COLUMNS = ("name", "location", "contact_information")


def _text(help_text: str, *, required: bool = False, **options: Any) -> CharField:
    return CharField(help_text=help_text, required=required, max_length=MAX_LINE_LENGTH, **options)


def _direction(default: str) -> ChoiceField:
    return ChoiceField(["asc", "desc"], default=default)


class Query(Serializer[Any]):
    @classmethod
    def read(cls, parameters: QueryDict) -> dict[str, Any]:
        """Stepup's client sends blank parameters for the filters that it does not use."""
        given: dict[str, Any] = {}
        for name, values in parameters.lists():
            for value in filter(str.strip, values):
                if _TYPE_KEY.fullmatch(name):
                    given.setdefault("secondFactorTypes", []).append(value)
                else:
                    given[_SPELLINGS.get(name, name)] = value
        query = cls(data=given)
        query.is_valid(raise_exception=True)
        return dict(query.validated_data)


class Paged(Query):
    p = IntegerField(help_text="The page", min_value=1, max_value=MAX_PAGE, default=1)


class ByActor(Query):
    actorId = _text("The identity whose authority is the scope")


class Scoped(ByActor):
    actorInstitution = _text("The scope, without `actorId`")
    institution = _text("The person's institution. It is the scope, without the other two")


class OfInstitution(Query):
    institution = _text("The institution's name", required=True)


class IdentityQuery(OfInstitution, Paged):
    NameID = _text("The whole NameID", source="name_id", trim_whitespace=False)
    commonName = _text("Part of the name", source="name")
    email = _text("Part of the address")


class ProfileQuery(Query):
    actorId = _text("The same identity as in the path", required=True)


class FactorQuery(Paged):
    identityId = _text("The holder", source="identity_id")


class OwnFactorQuery(Paged):
    identityId = _text("The holder", source="identity_id", required=True)


class UnverifiedQuery(FactorQuery):
    verificationNonce = _text("The nonce that was mailed", source="nonce")


class VerifiedQuery(Scoped, FactorQuery):
    secondFactorId = _text("The factor's id", source="external_id")
    registrationCode = _text("In any letter case", source="registration_code")


class ExportQuery(Scoped):
    name = _text("Part of the holder's name")
    email = _text("Part of the holder's address")
    type = _text("The type of factor")
    secondFactorId = _text("The factor's identifier, such as a phone number", source="identifier")
    status = ChoiceField(SecondFactor.Status.values, required=False)
    orderBy = ChoiceField(list(FACTOR_COLUMNS), required=False, help_text="Or else by age")
    orderDirection = _direction("desc")


class RaFactorQuery(ExportQuery, Paged):
    pass


class ListingQuery(Scoped, Paged):
    identityId = _text("The person", source="identity_id")
    name = _text("Part of the name")
    email = _text("Part of the address")
    role = ChoiceField(Listing.Role.values, required=False)
    raInstitution = _text("Where the role is held", source="ra_institution")
    orderBy = ChoiceField(["commonName"], default="commonName")
    orderDirection = _direction("asc")


class CandidateQuery(Scoped, Paged):
    commonName = _text("Part of the name", source="name")
    email = _text("Part of the address")
    raInstitution = _text("Where they could be accredited")
    secondFactorTypes = ListField(
        child=CharField(max_length=MAX_LINE_LENGTH),
        source="types",
        required=False,
        max_length=100,
        help_text="They have a vetted factor of one of these. Also as `secondFactorTypes[0]`",
    )


class AuditQuery(OfInstitution, Paged):
    identityId = _text("The person", required=True)
    orderBy = ChoiceField(list(AUDIT_COLUMNS), default="recordedOn")
    orderDirection = _direction("asc")


class LocationQuery(OfInstitution):
    orderBy = ChoiceField(LOCATION_COLUMNS, default="name")
    orderDirection = _direction("asc")


class RecoveryTokenQuery(Paged):
    orderBy = ChoiceField(["name", "type", "email", "institution", "status"], required=False)
    orderDirection = _direction("asc")
