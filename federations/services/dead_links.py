"""Tries the links of entities, as a job that only an operator starts: the hosts are not ours."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Trunc
from django.utils.translation import gettext

from entities.models import CachedConfiguration, DeadLink, Entity
from entities.openid.configuration import configuration_read
from entities.openid.content import Metadata
from entities.openid.parameters import HARMLESS_PARAMETERS, untagged
from entities.openid.statements import CONFIGURATION_PATH, endpoint_url
from federations.models import Registration
from federations.publishing.documents import BATCH_SIZE
from federations.selectors.operators import entities_overseen, oversight_require
from federations.services.selections import keys_pack, keys_unpack
from tenants.access.actors import Actor
from tenants.access.rules import grants_of
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.batches import batched
from tenants.deployment import outbound
from tenants.doors.crowds import fetch_all
from tenants.doors.errors import BadInput
from tenants.doors.urls import url_split
from tenants.jobs.kinds import Advance
from tenants.jobs.leases import lease_keep
from tenants.jobs.models import Job
from tenants.jobs.services import job_create
from tenants.limits.callers import fetch_count

LINK_CHECK_JOB = "links.check"
ENTITIES_PER_STEP = 100
MAX_LINKS_PER_ENTITY = 20

# Those that answer a plain GET. A login endpoint would refuse one, though it is alive.
_LINK_PARAMETERS = {
    "jwks_uri",
    "signed_jwks_uri",
    *(name for name in HARMLESS_PARAMETERS if name.endswith("_uri")),
}


def link_check_start(*, actor: Actor, entities: QuerySet[Entity]) -> Job:
    """For those of `entities` that are active in a federation which the actor manages."""
    grants = grants_of(actor)
    oversight_require(grants)
    fetch_count()
    keys = entities_overseen(grants, entities).order_by("pk").values_list("pk", flat=True)
    chosen = list(batched(keys.iterator(), ENTITIES_PER_STEP))
    with transaction.atomic():
        job = job_create(
            actor=actor,
            kind=LINK_CHECK_JOB,
            title=gettext("Check the links of entities"),
            arguments={"batches": [keys_pack(each) for each in chosen]},
            total=sum(map(len, chosen)),
        )
        audit_record(actor=actor, action="links.check_requested", target=job, count=job.total)
    return job


def link_check_step(actor: Actor, job: Job) -> Advance:
    batches, position = job.arguments["batches"], job.cursor or 0
    if not batches:
        return Advance(done=0)
    grants, keys = grants_of(actor), keys_unpack(batches[position])
    oversight_require(grants)
    links = links_of(entities_overseen(grants, Entity.objects.filter(pk__in=keys)))
    # The status says enough, so the door is closed on the first byte of a body.
    answers = fetch_all(
        replace(outbound(), max_bytes=0),
        {url for urls in links.values() for url in urls},
        accept="*/*",
        meanwhile=partial(lease_keep, job),
    )
    # An address that the door will not go to was not tried, and so is not known to be dead.
    failures = {
        url: str(answer).replace(url, gettext("It"), 1)
        for url, answer in answers.items()
        if isinstance(answer, BadInput) and answer.code == "unreachable"
    }
    _results_store(actor, links, failures)
    return Advance(done=len(keys), cursor=position + 1 if position + 1 < len(batches) else None)


def dead_links_prune(actor: Actor) -> None:
    """Forget those that a later revision or configuration no longer names. Nothing is fetched."""
    changed = DeadLink.objects.filter(
        Q(entity__registrations__updated_at__gte=Trunc("tried_at", "second"))
        | Q(entity__cached_configuration__read_at__gt=F("tried_at"))
    )
    for keys in batched(set(changed.values_list("entity", flat=True)), BATCH_SIZE):
        links = links_of(Entity.objects.filter(pk__in=keys))
        stored = DeadLink.objects.filter(entity__in=keys).select_related("entity")
        if gone := [each for each in stored if each.url not in links.get(each.entity, ())]:
            with transaction.atomic():
                DeadLink.objects.filter(pk__in=[each.pk for each in gone]).delete()
                audit_store(
                    audit_entry(actor=actor, action="entity.dead_links_dropped", target=entity)
                    for entity in {each.entity for each in gone}
                )


def links_of(entities: QuerySet[Entity]) -> dict[Entity, list[str]]:
    """Each one's configuration, and the links in what is approved and in what it says itself."""
    admitted = Registration.objects.filter(entity__in=entities, status__in=Registration.ADMITTED)
    links: defaultdict[Entity, list[str]] = defaultdict(list)
    for registration in admitted.select_related("revision__entity"):
        revision = registration.approved
        own = [endpoint_url(revision.identifier, CONFIGURATION_PATH)] if revision.identifier else []
        links[revision.entity] += [*own, *_links_in(revision.metadata)]
    for cached in CachedConfiguration.objects.filter(entity__in=links).select_related("entity"):
        with suppress(BadInput):
            links[cached.entity] += _links_in(configuration_read(cached.jwt).metadata)
    return {
        entity: list(dict.fromkeys(_fetchable(urls)))[:MAX_LINKS_PER_ENTITY]
        for entity, urls in links.items()
    }


def _links_in(metadata: Metadata) -> list[str]:
    return [
        value
        for parameters in metadata.values()
        for name, value in parameters.items()
        if untagged(name) in _LINK_PARAMETERS and isinstance(value, str)
    ]


def _fetchable(urls: Iterable[str]) -> Iterator[str]:
    for url in urls:
        with suppress(BadInput):
            url_split(url, allow_loopback_http=True)
            yield url


@transaction.atomic
def _results_store(actor: Actor, links: dict[Entity, list[str]], failures: dict[str, str]) -> None:
    """The audit entries make the stored findings follow."""
    present = Entity.objects.filter(pk__in=[each.pk for each in links]).order_by("pk")
    entities = list(present.select_for_update(no_key=True))
    stored = DeadLink.objects.filter(entity__in=entities)
    before = set(stored.values_list("entity", "url", "failure"))
    found = [
        DeadLink(entity=entity, url=url, failure=failures[url])
        for entity in entities
        for url in links[entity]
        if url in failures
    ]
    stored.delete()
    DeadLink.objects.bulk_create(found)
    after = {(each.entity_id, each.url, each.failure) for each in found}
    changed = {key for key, _url, _failure in before ^ after}
    audit_store(
        audit_entry(
            actor=actor,
            action="entity.links_checked",
            target=entity,
            dead=[url for url in links[entity] if url in failures],
        )
        for entity in entities
        if entity.pk in changed
    )
