"""Brings a batch of chains up to date: fetches, judges, signs the answers, and stores it all."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from django.utils import timezone

from entities.openid.chains import MAX_INTERMEDIATES
from entities.openid.configuration import configuration_read
from entities.openid.directory import display_of, names_in
from entities.openid.endpoints import LIST
from entities.openid.statements import undated
from entities.services import configurations_cache
from federations.chains.asking import MAX_LISTED
from federations.chains.gathering import Gatherer
from federations.chains.key_changes import key_change_notice
from federations.chains.rechecks import chains_outdate
from federations.chains.resolver import Resolution, Resolver
from federations.chains.ways import Way
from federations.locking import federation_locked
from federations.models import Federation, Registration, ResolveAnswer, TrustChain
from federations.services.announcements import records_announce
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.batches import batched
from tenants.doors.errors import BadInput
from tenants.inserts import record_new, records_insert
from tenants.models import current_tenant

State = TrustChain.State

SHORTEST_WAIT = 5
LONGEST_WAIT = 3600
LONGEST_WAIT_FOR_LISTINGS = 300
FIRST_RETRY = 10
MARK_RETRY = 60
WAIT_WHEN_BARRED = 86_400

_FIXED = ("id", "uid", "created_at", "tenant", "federation", "registration", "superior", "subject")


@dataclass
class _Checkup:
    record: TrustChain
    # The record as it was read.
    former_state: str
    former_configuration: str
    former_statement: str
    is_fetched: bool
    answers: list[ResolveAnswer] = field(default_factory=list)
    # None leaves the records below it as they are.
    subordinates: list[str] | None = None


def chains_check(federation: Federation, records: Sequence[TrustChain]) -> bool:
    """False if one has been changed meanwhile, and so stays due."""
    now = time.time()
    checkups = [
        _Checkup(each, each.state, each.configuration, each.statement, each.fetch_at <= now)
        for each in records
    ]
    resolver = Resolver(federation)
    resolver.hosted_among(records)
    gatherer = Gatherer(resolver)
    gatherer.gather([each.record for each in checkups if each.is_fetched])
    resolver.reading = replace(resolver.reading, now=time.time())
    resolver.batch_load([each for each in records if each.configuration or not each.fetch_error])
    anchors = [resolver.identifier, *(each.identifier for each in resolver.superiors)]
    ways_up = [way for anchor in anchors if (way := resolver.up_to(anchor))]
    for checkup in checkups:
        _judge(resolver, gatherer, checkup, ways_up)
    return _store(resolver, checkups)


def _judge(
    resolver: Resolver, gatherer: Gatherer, checkup: _Checkup, ways_up: Sequence[Way]
) -> None:
    record = checkup.record
    record.checked_at, record.federation_version = timezone.now(), resolver.federation.version
    are_marks_known = not record.configuration or gatherer.marks_ask(
        record, anew=checkup.is_fetched
    )
    if record.fetch_error and not record.configuration:
        # An import may bring a million of these, so spare them the rest.
        record.state, record.cause, ends = State.BROKEN, record.fetch_error, []
    else:
        lower = resolver.of_record(record)
        resolutions = [resolver.along(lower, upper) for upper in ways_up]
        _verdict_note(record, resolutions[0])
        valid = [each for each in resolutions if each.chain.is_valid]
        checkup.answers = [_answer(resolver, record, each) for each in valid if not each.is_shared]
        ends = [each.expires_at for each in valid]
        if checkup.is_fetched:
            _follow_up(resolver, gatherer, checkup, resolutions[0])
    if checkup.is_fetched:
        record.failures = 0 if record.state == State.VALID else record.failures + 1
        wait = WAIT_WHEN_BARRED if record.pk in gatherer.barred else _fetch_wait(resolver, checkup)
        record.fetch_at = record.fetched_at + wait
    now = int(time.time())
    renewals = [now + max((end - now) // 2, SHORTEST_WAIT) for end in ends]
    retry = [now + FIRST_RETRY] if record.state == State.PENDING else []
    retry += [] if are_marks_known else [now + MARK_RETRY]
    record.due_at = min([record.fetch_at, *renewals, *retry])


def _verdict_note(record: TrustChain, found: Resolution) -> None:
    if (metadata := found.chain.metadata) is None:
        record.state = State.PENDING if found.is_pending else State.BROKEN
        record.cause = found.chain.cause
        return
    record.state = State.AT_RISK if record.fetch_error else State.VALID
    record.cause, record.expires_at = record.fetch_error, found.expires_at
    record.entity_types, record.display = tuple(metadata), display_of(metadata)
    record.names = names_in(record.subject, record.display)
    record.mark_types, record.is_shared = sorted(found.published_marks), found.is_shared
    record.marks = [found.marks[each] for each in record.mark_types]


def _answer(resolver: Resolver, record: TrustChain, found: Resolution) -> ResolveAnswer:
    return record_new(
        ResolveAnswer,
        chain_id=record.pk,
        federation_id=record.federation_id,
        federation_version=resolver.federation.version,
        registration_id=record.registration_id,
        registration_version=record.registration.version,
        subject=record.subject,
        anchor=found.chain.links[-1].subject,
        expires_at=found.expires_at,
        body=resolver.answer(found.claims),
    )


def _follow_up(
    resolver: Resolver, gatherer: Gatherer, checkup: _Checkup, found: Resolution
) -> None:
    """Notice new keys, and ask an intermediate for its subordinates."""
    record = checkup.record
    own = resolver.read(record.configuration)
    is_sound = not own.findings.errors and own.subject == own.issuer == record.subject
    if record.depth == 0 and is_sound and not resolver.hosted(record):
        key_change_notice(record, own)
    record.listing_error = ""
    is_leaf = record.depth == 0 and not record.registration.approved.intermediate
    if is_leaf or record.depth >= MAX_INTERMEDIATES or record.subject in resolver.local:
        checkup.subordinates = []
    elif found.chain.is_valid and LIST.is_offered_in(own.metadata):
        try:
            checkup.subordinates = gatherer.asker.subordinates(own)
        except BadInput as error:
            record.listing_error = str(error)


def _fetch_wait(resolver: Resolver, checkup: _Checkup) -> int:
    """Half of the time that is left, so that a failed fetch can be tried again."""
    record = checkup.record
    waits = [LONGEST_WAIT, resolver.federation.lifetime_seconds // 2]
    if record.failures:
        waits.append(FIRST_RETRY * 2 ** min(record.failures - 1, 10))
    for text in filter(None, (record.configuration, record.statement)):
        fetched = resolver.read(text)
        if not fetched.findings.errors:
            waits.append(int(fetched.claims["exp"] - record.fetched_at) // 2)
        if LIST.is_offered_in(fetched.metadata):
            waits.append(LONGEST_WAIT_FOR_LISTINGS)
    return max(min(waits), SHORTEST_WAIT)


def _store(resolver: Resolver, checkups: Sequence[_Checkup]) -> bool:
    keys = [each.record.pk for each in checkups]
    with federation_locked(resolver.federation) as locked:
        rows = TrustChain.objects.filter(pk__in=keys).select_for_update().order_by("pk")
        versions = dict(rows.values_list("pk", "version"))
        kept = [each for each in checkups if versions.get(each.record.pk) == each.record.version]
        records = [each.record for each in kept]
        for record in records:
            record.version += 1
        columns = [each.name for each in TrustChain._meta.fields if each.name not in _FIXED]
        records_insert(records, unique=["registration", "subject"], update=columns)
        _answers_store(locked, kept)
        _configurations_share(kept)
        below = TrustChain.objects.filter(superior__in=records)
        parents = set(below.values_list("superior", flat=True).distinct())
        for checkup in kept:
            if checkup.record.pk in parents or checkup.subordinates:
                _subordinates_follow(resolver, checkup)
        _breaks_announce(locked, kept)
    return len(kept) == len(checkups)


def _answers_store(locked: Federation, checkups: Sequence[_Checkup]) -> None:
    """Of an entity with several ways up, only the member's own is stored."""
    ResolveAnswer.objects.filter(chain__in=[each.record.pk for each in checkups]).delete()
    lower = [each.record.subject for each in checkups if each.record.depth and each.answers]
    admitted = locked.registrations.filter(identifier__in=lower, status__in=Registration.ADMITTED)
    members = set(admitted.values_list("identifier", flat=True))
    answers = {
        (answer.subject, answer.anchor): answer
        for each in checkups
        for answer in each.answers
        if not (each.record.depth and each.record.subject in members)
    }
    unique = ["subject", "federation", "anchor"]
    update = [each.name for each in ResolveAnswer._meta.fields if each.name not in ("id", *unique)]
    records_insert(list(answers.values()), unique=unique, update=update)


def _configurations_share(checkups: Sequence[_Checkup]) -> None:
    """The checks, the search and the members' pages read the entity's cached configuration."""
    found = []
    for checkup in checkups:
        record = checkup.record
        if record.depth == 0 and record.configuration not in ("", checkup.former_configuration):
            with suppress(BadInput):
                own = configuration_read(record.configuration)
                held = record.registration.entity
                found += [(held, own)] if held and own.identifier == record.subject else []
    present = TrustChain.objects.filter(registration__entity__in=[entity for entity, _ in found])
    living = set(present.values_list("registration__entity", flat=True))
    configurations_cache([(entity, own) for entity, own in found if entity.pk in living])


def _subordinates_follow(resolver: Resolver, checkup: _Checkup) -> None:
    record = checkup.record
    family = TrustChain.objects.filter(registration=record.registration_id)

    def bearing(configuration: str, statement: str) -> Any:
        hints = resolver.read(configuration).claims.get("authority_hints")
        return hints, undated(resolver.read(statement).claims)

    former = bearing(checkup.former_configuration, checkup.former_statement)
    if former != bearing(record.configuration, record.statement):
        chains_outdate(family.filter(depth__gt=record.depth))
    if checkup.subordinates is None:
        return
    listed, direct = (
        set(checkup.subordinates),
        dict(record.subordinates.values_list("subject", "pk")),
    )
    for keys in batched((key for subject, key in direct.items() if subject not in listed), 500):
        family.filter(pk__in=keys).delete()
    # An entity has one place below a member, which also ends any loop.
    known = {resolver.identifier, *family.values_list("subject", flat=True)}
    new = [each for each in checkup.subordinates if each not in known]
    if family.filter(pk=record.pk).exists():
        records_insert(
            [chain_below(record, each) for each in new[: max(MAX_LISTED - len(known), 0)]]
        )


def chain_below(superior: TrustChain, subject: str) -> TrustChain:
    """An unsaved record."""
    return record_new(
        TrustChain,
        federation_id=superior.federation_id,
        registration_id=superior.registration_id,
        superior_id=superior.pk,
        depth=superior.depth + 1,
        subject=subject,
        due_at=TrustChain.AFTER_MEMBERS,
    )


def _breaks_announce(locked: Federation, checkups: Sequence[_Checkup]) -> None:
    entities = [
        each.record.registration.entity
        for each in checkups
        if each.record.depth == 0
        and each.record.state == State.BROKEN
        and each.former_state in TrustChain.RESOLVING
    ]
    if entities:
        records_announce(Actor.system(current_tenant(), Route.TASK), "chain", locked, entities)
