"""Signs each entity's SAML outside a transaction, and stores or withdraws it inside one."""

import gzip
import hashlib
import random
import time
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from django.db.models import F, Q, QuerySet
from django.utils import translation

from entities.saml.categories import Label
from entities.saml.descriptors import descriptor_of
from entities.saml.names import sha1_of
from entities.saml.publication import Registrar, register, strip
from entities.saml.signing import Validity, answer_sign, document_prove, part_of, xml_ids_of
from entities.saml_checks import EDUGAIN_ERRORS, breach_text
from federations.models import Federation, Feed, Registration, SamlEntry, SamlSettings
from federations.models.upstreams import UpstreamEntity
from federations.publishing.documents import REFRESH_WINDOW
from federations.saml.setup import saml_ensure
from federations.saml.standing import Standings
from federations.saml.waking import feeds_outdate
from tenants.doors.errors import BadInput
from tenants.doors.xml_trees import Node, tree_parse
from tenants.inserts import record_new, records_insert
from tenants.keys.signing import Signer

SHORTEST_REFRESH_SECONDS = 60
# RSA and libxml2 work without the interpreter's lock.
SIGNING_THREADS = 2

# Each new thread has to compile the schemas.
_SIGNED_WITHOUT_THREADS = 10
_ID_NAMES = (b" ID=", b" Id=", b" xml:id=")
_KEPT_BY_AN_UPDATE = ("id", "tenant", "federation", "sha1")


class SamlPublisher:
    """Signs from one state of a federation. Store the results under `federation_unchanged`."""

    def __init__(self, federation: Federation, entity_keys: Iterable[int | None] = ()) -> None:
        self.federation, self.settings = federation, saml_ensure(federation)
        self.signer = Signer(self.settings.key_ring_id)
        self.standings = Standings(federation, entity_keys)

    def validity(self, ends_by: int | None = None) -> Validity:
        now = int(time.time())
        end = min(now + self.settings.validity_days * 86400, ends_by or 2**40)
        moments = (datetime.fromtimestamp(each, UTC) for each in (now, end))
        return Validity(next(moments), next(moments), self.settings.cache_hours)

    def local_entry(
        self, registration: Registration, descriptor: str, *, gaining: Collection[Label] = ()
    ) -> SamlEntry:
        """Unsigned. The registration may be unsaved, and about to gain further labels."""
        registrar = Registrar(
            self.settings.registration_authority,
            registration.saml_registered_at or registration.created_at,
            self.settings.policy_urls,
            self.standings.governed,
            {*self.standings.granted[registration.entity_id], *gaining},
        )
        entity = tree_parse(descriptor)
        strip(entity)
        register(entity, registrar)
        with translation.override(None):
            breaches = (
                each for each in descriptor_of(descriptor).breaches if each.code in EDUGAIN_ERRORS
            )
            obstacles = [" ".join(breach_text(each).split()) for each in breaches]
        return self._entry(entity, registration=registration, export_obstacles=obstacles)

    def upstream_entry(self, source: UpstreamEntity) -> SamlEntry:
        """Unsigned. It ends with its feed's copy."""
        ends = filter(None, [source.valid_until, source.upstream.valid_until])
        entry = self._entry(tree_parse(bytes(source.xml)), source=source)
        entry.digest, entry.expires_at = source.digest, int(min(ends).timestamp())
        return entry

    def signed(self, entries: Iterable[SamlEntry]) -> list[SamlEntry]:
        """One that fails its proof gets a `problem`, and is then in no feed.

        Given a generator, it signs the first while the later ones are still being made.
        """
        remaining = iter(entries)
        signed = [self._sign(each) for each in islice(remaining, _SIGNED_WITHOUT_THREADS)]
        with ThreadPoolExecutor(SIGNING_THREADS) as pool:
            return [*signed, *pool.map(self._sign, remaining)]

    def _entry(self, entity: Node, **fields: Any) -> SamlEntry:
        part, entity_id = part_of(entity), entity.get("entityID", "")
        return record_new(
            SamlEntry,
            tenant_id=self.federation.tenant_id,
            federation_id=self.federation.pk,
            entity_id=entity_id,
            sha1=sha1_of(entity_id),
            digest=hashlib.sha256(part.xml).hexdigest(),
            xml_ids=xml_ids_of(entity) if any(each in part.xml for each in _ID_NAMES) else (),
            **part._asdict(),
            **fields,
        )

    def _sign(self, entry: SamlEntry) -> SamlEntry:
        validity = self.validity(entry.expires_at)
        answer = answer_sign(bytes(entry.xml), validity, self.signer)
        try:
            document_prove(answer, self.signer)
        except BadInput as fault:
            entry.problem = str(fault)
        start, end = int(validity.starts_at.timestamp()), int(validity.ends_at.timestamp())
        wait = round((end - start) * random.uniform(*REFRESH_WINDOW))  # noqa: S311
        entry.issued_at, entry.refresh_at = start, start + max(wait, SHORTEST_REFRESH_SECONDS)
        entry.expires_at = 0 if entry.problem else end
        entry.kid, entry.etag = self.signer.kid, etag_of(answer)
        entry.body = gzip.compress(answer, compresslevel=6, mtime=0)
        return entry


def etag_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def entries_sign(
    federation: Federation, registrations: Iterable[Registration]
) -> Sequence[SamlEntry]:
    """For those whose approved revision has a descriptor."""
    if not (described := [each for each in registrations if each.approved.descriptor]):
        return []
    publisher = SamlPublisher(federation, [each.entity_id for each in described])
    return publisher.signed(
        publisher.local_entry(each, each.approved.descriptor) for each in described
    )


def entries_store(
    locked: Federation, entries: Sequence[SamlEntry], *, is_bulk: bool = False
) -> None:
    """Each replaces what was published under its entityID, also from upstream."""
    if not entries:
        return
    present = locked.saml_entries.filter(sha1__in=[each.sha1 for each in entries])
    before = set(present.values_list("sha1", "digest", "problem", "registration"))
    fields = [f.name for f in SamlEntry._meta.concrete_fields if f.name not in _KEPT_BY_AN_UPDATE]
    records_insert(entries, unique=["sha1", "federation"], update=fields)
    changed = [e for e in entries if (e.sha1, e.digest, e.problem, e.registration_id) not in before]
    if changed:
        is_ours = any(each.registration_id for each in changed)
        _changed(locked.pk, is_ours=is_ours, is_bulk=is_bulk)


def entries_republish(locked: Federation, registrations: Iterable[Registration]) -> None:
    """After a change to what they are made from, in its transaction."""
    entries_store(locked, entries_sign(locked, (each for each in registrations if each.is_in_saml)))


def entries_withdraw(federation_id: int, entries: QuerySet[SamlEntry], *, is_ours: bool) -> None:
    """It needs no key. MDQ shows it at once, and the feeds with the rebuild that this starts."""
    if entries.only("pk").delete()[0]:
        _changed(federation_id, is_ours=is_ours)


def registrations_unpublish(registrations: Sequence[Registration]) -> None:
    """Of one federation."""
    if described := [each.pk for each in registrations if each.saml_id and each.pk]:
        entries = SamlEntry.objects.filter(registration__in=described)
        entries_withdraw(registrations[0].federation_id, entries, is_ours=True)
        sifting_want(registrations[0].federation_id)


def sifting_want(federation_id: int) -> None:
    settings = SamlSettings.objects.filter(federation=federation_id)
    settings.update(sifting_wanted=F("sifting_wanted") + 1)


def _changed(federation_id: int, *, is_ours: bool, is_bulk: bool = False) -> None:
    in_use = Q(kind=Feed.Kind.LOCAL) | Q(due_at__isnull=False)
    feeds = Feed.objects.filter(in_use if is_ours else Q(kind=Feed.Kind.COMBINED))
    feeds_outdate(feeds.filter(federation=federation_id), is_bulk=is_bulk)
    if is_ours:
        sifting_want(federation_id)
