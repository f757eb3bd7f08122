"""Fetches what a superior says, follows its keys, and tells the operators what is amiss."""

import time
from contextlib import suppress
from itertools import pairwise
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from entities.openid.discovery import Discovery
from entities.openid.endpoints import MARK
from entities.openid.marks import Mark, accepts_issuer, mark_entry, mark_read
from entities.openid.statements import undated
from entities.openid.validation import Statement
from federations.chains.asking import Asker, is_withdrawal
from federations.chains.checkups import LONGEST_WAIT, SHORTEST_WAIT
from federations.chains.selectors import federation_at, reading_for
from federations.locking import federation_locked
from federations.marks.selectors import marks_held_by
from federations.models import Federation, Superior
from federations.publishing.documents import configuration_republish
from federations.services.announcements import operators_announce
from federations.superiors.selectors import STATEMENT_MISSING, alerts_of
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.audit.services import audit_record
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical
from tenants.doors.jws import jws_read, jws_verify, own_claims
from tenants.doors.key_facts import key_fingerprints
from tenants.keys.signing import public_key_set
from tenants.models import current_tenant

MAX_HELD_MARKS = 20
LONGEST_WAIT_IN_TROUBLE = 60


def superior_watch(superior: Superior) -> None:
    """What was last verified stays while the superior is away, and counts until it expires."""
    bearing, pinned = _bearing(superior), superior.pinned_keys
    superior.problem_code = superior.problem = ""
    if upper := federation_at(superior.identifier):
        _local_read(superior, upper)
    else:
        try:
            _fetch(
                superior,
                Asker(superior.federation, reading_for(superior.federation), is_hurried=True),
            )
        except BadInput as error:
            superior.problem_code, superior.problem = error.code, str(error)
    superior.checked_at = timezone.now()
    actor = Actor.system(current_tenant(), Route.TASK)
    with federation_locked(superior.federation) as locked:
        if not Superior.objects.filter(pk=superior.pk, version=superior.version).exists():
            return
        _alerts_mail(actor, locked, superior)
        superior.due_at = int(time.time()) + _wait(superior)
        superior.version += 1
        superior.save()
        if (keys := key_fingerprints(superior.pinned_keys)) != key_fingerprints(pinned):
            followed = {"within": locked, "keys": list(keys)}
            audit_record(actor=actor, action="superior.keys_followed", target=superior, **followed)
        if _bearing(superior) != bearing:
            configuration_republish(locked)


def _local_read(superior: Superior, upper: Federation) -> None:
    """Its statement is read where it is stored, each time that it is needed."""
    granted = marks_held_by(upper, superior.federation.identifier)
    superior.pinned_keys = public_key_set(upper.key_ring_id)
    superior.fetched_marks = [
        mark_entry(each.type.identifier, each.jwt) for each in granted[:MAX_HELD_MARKS]
    ]


def _fetch(superior: Superior, asker: Asker) -> None:
    own = asker.configuration(superior.identifier)
    if not own.is_signed_by(superior.pinned_keys):
        message = gettext(
            "None of the pinned keys has signed the configuration of %(superior)s. Get its keys "
            "by a second channel, and pin them."
        )
        raise BadInput(message % {"superior": superior.identifier}, code="keys_unknown")
    last = own_claims(superior.configuration.encode()) if superior.configuration else {}
    # A replayed configuration must not bring back a key that has been dropped.
    if own.claims["iat"] >= last.get("iat", 0):
        superior.configuration, superior.pinned_keys = (
            own.text,
            {"keys": own.claims["jwks"]["keys"]},
        )
    try:
        statements = _statements_fetch(superior, asker, own)
    except BadInput as error:
        if is_withdrawal(error) or error.code == "authority_hint_missing":
            superior.statements, superior.key_times, superior.fetched_marks = [], {}, []
            raise BadInput(str(error), code=STATEMENT_MISSING) from None
        raise
    _key_times_note(superior, statements[0])
    superior.statements = [each.text for each in statements]
    _marks_fetch(superior, asker, own)


def _statements_fetch(superior: Superior, asker: Asker, own: Statement) -> list[Statement]:
    federation = superior.federation
    between: list[Statement] = []
    if not superior.is_immediate:
        immediate = federation.superiors.filter(is_immediate=True)
        # A way through one of this tenant's federations is that federation's own to keep.
        hints = [each.identifier for each in immediate if not federation_at(each.identifier)]
        discovery = Discovery(asker.configuration)
        between = discovery.path_up(hints, start=federation.identifier, anchor=own.subject)
    issuers = [*between, own]
    subjects = [federation.identifier, *(lower.subject for lower, _ in pairwise(issuers))]
    return [asker.statement(*pair) for pair in zip(issuers, subjects, strict=True)]


def _key_times_note(superior: Superior, statement: Statement) -> None:
    former = [own_claims(text.encode()) for text in superior.statements[:1]]
    lifetime = max(each["exp"] - each["iat"] for each in (statement.claims, *former))
    safe_at = int(min(time.time() + lifetime, statement.claims["exp"] + lifetime, 2**35))
    listed = key_fingerprints(statement.jwks)
    superior.key_times = {key: superior.key_times.get(key, safe_at) for key in listed}


def _marks_fetch(superior: Superior, asker: Asker, own: Statement) -> None:
    """Ask for each type that it issues. One that we cannot ask about now is kept."""
    if not MARK.is_offered_in(own.metadata):
        return
    held = {entry["trust_mark_type"]: entry for entry in superior.fetched_marks}
    types = own.claims.get("trust_mark_issuers", {})
    issued = [each for each in types if accepts_issuer(own.claims, each, own.subject)]
    pasted = [entry["trust_mark_type"] for entry in superior.pasted_marks]
    subject, marks = superior.federation.identifier, []
    for mark_type in list(dict.fromkeys([*held, *pasted, *issued]))[:MAX_HELD_MARKS]:
        try:
            body = asker.ask(own, MARK, {"trust_mark_type": mark_type, "sub": subject})
        except BadInput as error:
            marks += [held[mark_type]] if mark_type in held and not is_withdrawal(error) else []
            continue
        with suppress(BadInput):
            mark = mark_read(body.decode("latin-1").strip(), asker.reading, subject=subject)
            jws_verify(mark.token, superior.pinned_keys)
            marks += [_newer(held.get(mark_type), mark)] if mark.type == mark_type else []
    superior.fetched_marks = marks


def _newer(held: dict[str, str] | None, mark: Mark) -> dict[str, str]:
    """Some issuers sign anew for each request, and each change outdates all our resolve answers."""
    if held:
        old = jws_read(held["trust_mark"])
        is_young = time.time() < (old.claims["iat"] + old.claims.get("exp", float("inf"))) / 2
        if is_young and (old.header, undated(old.claims)) == (
            mark.token.header,
            undated(mark.token.claims),
        ):
            return held
    return mark.entry


def _bearing(superior: Superior) -> str:
    """What our configuration and our resolve answers take from it."""
    texts = filter(None, (superior.configuration, *superior.statements))
    claims: list[Any] = [undated(own_claims(text.encode())) for text in texts]
    return json_canonical([claims, superior.fetched_marks])


def _wait(superior: Superior) -> int:
    waits = [LONGEST_WAIT, superior.federation.lifetime_seconds // 2]
    if superior.alerted or not superior.statements:
        waits.append(LONGEST_WAIT_IN_TROUBLE)
    for text in filter(None, (superior.configuration, *superior.statements)):
        if (left := own_claims(text.encode())["exp"] - time.time()) > 0:
            waits.append(int(left) // 2)
    return max(min(waits), SHORTEST_WAIT)


def _alerts_mail(actor: Actor, locked: Federation, superior: Superior) -> None:
    """Once for each alert, until it has gone."""
    alerts = alerts_of(superior)
    if any(each.code not in superior.alerted for each in alerts):
        operators_announce(actor, "superior", locked, superior=superior, alerts=alerts)
    superior.alerted = [each.code for each in alerts]
