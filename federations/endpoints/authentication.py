"""`private_key_jwt`, for the endpoints at which a federation has switched it on (§8.8)."""

import hashlib
import time

from django.db import IntegrityError, transaction
from django.http import QueryDict

from entities.openid.assertions import ASSERTION_TYPE, Assertion, assertion_read
from federations.chains.resolver import Resolver, Unknown
from federations.endpoints.errors import EndpointError
from federations.models import Federation, Registration, SpentAssertion
from federations.superiors.selectors import vouching_of
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks
from tenants.doors.jws import jws_verify


def client_authenticate(federation: Federation, form: QueryDict) -> str:
    """The client's entity identifier."""
    texts = form.getlist("client_assertion")
    try:
        if form.getlist("client_assertion_type") != [ASSERTION_TYPE] or len(texts) != 1:
            raise BadInput(
                f"POST one client_assertion, with client_assertion_type {ASSERTION_TYPE}."
            )
        assertion = assertion_read(texts[0], audience=federation.identifier, now=time.time())
        if form.getlist("client_id") not in ([], [assertion.client]):
            raise BadInput("client_id is not the assertion's issuer.")
        _signature_check(federation, assertion)
        _spend(federation, assertion)
    except BadInput as error:
        raise EndpointError("invalid_client", f"The client is not authenticated. {error}") from None
    return assertion.client


def _signature_check(federation: Federation, assertion: Assertion) -> None:
    try:
        jws_verify(assertion.token, _keys_of(federation, assertion.client))
    except (BadInput, Unknown):
        # One answer for both, or a stranger could learn here who is a member.
        raise BadInput(
            "No key that this federation trusts for it has signed the assertion."
        ) from None


def _keys_of(federation: Federation, client: str) -> Jwks:
    """Of a member, a superior, or an entity whose chain to the federation is valid."""
    members = federation.registrations.filter(Registration.PUBLISHED, identifier=client)
    if (member := members.first()) and (keys := member.approved.content.jwks):
        return keys
    if superior := federation.superiors.filter(identifier=client).first():
        return vouching_of(superior).keys
    chain = Resolver(federation).resolution(client, federation.identifier, with_marks=False).chain
    vouched = chain.links[1].jwks if chain.is_valid and len(chain.links) > 1 else None
    return vouched or {"keys": []}


def _spend(federation: Federation, assertion: Assertion) -> None:
    name = "\n".join([federation.uid, assertion.client, assertion.jti])
    digest = hashlib.sha256(name.encode()).hexdigest()
    try:
        with transaction.atomic():
            SpentAssertion.objects.create(digest=digest, expires_at=assertion.expires_at)
    except IntegrityError:
        raise BadInput("This assertion has been used before.") from None
