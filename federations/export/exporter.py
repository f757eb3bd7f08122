"""Brings the whole export up to date, once or for good.

It asks the database and needs no message, so it works without Redis and workers, on any host.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial

from django.core.exceptions import ImproperlyConfigured
from django.db import DatabaseError, InterfaceError, connection
from django.utils import timezone
from django_scopes import scope

from federations.export import layout
from federations.export.contents import contents_of, files_about, hosted_configurations
from federations.export.folder import ExportFolder
from federations.export.sections import Section, Source
from federations.export.selectors import EXPORT_HEARTBEAT
from federations.export.suspensions import suspensions_apply
from federations.models import Federation, FeedAlias, Registration
from tenants.base_urls import url_address
from tenants.batches import batched
from tenants.doors.errors import BadInput
from tenants.jobs.heartbeat import heartbeat_record
from tenants.keys.vault import master_key_prepare
from tenants.models import Tenant

logger = logging.getLogger(__name__)

ROUND_SECONDS = 1

_YOUNG = timedelta(seconds=3)


class Exporter:
    def __init__(self, export: ExportFolder, portal_url: str) -> None:
        self.export, self.portal_url = export, portal_url
        self.sections: dict[str, Section] = {}
        self._federations: list[Federation] = []
        self._failures: list[Exception] = []
        # For each federation, its latest stamp and the versions of the registrations that have it.
        self._followed: dict[int, tuple[datetime | None, set[tuple[int, int]]]] = {}

    def run(self) -> int:
        """Compare everything once, and return the number of files."""
        self._plan()
        for section in self.sections.values():
            with scope(tenant=section.source.tenant):
                while section.advance():
                    pass
        # A large export takes a while, and what was withdrawn meanwhile must not stay.
        self._changes_follow()
        self._failures_raise()
        return sum(section.count for section in self.sections.values())

    def watch(self) -> None:
        complaint = ""
        while True:
            round_ends = time.monotonic() + ROUND_SECONDS
            try:
                self.round_work(until=round_ends)
                complaint = ""
            except (
                BadInput,
                DatabaseError,
                ImproperlyConfigured,
                InterfaceError,
                OSError,
            ) as error:
                connection.close()
                if str(error) != complaint:
                    logger.error("The export is falling behind: %s", error)
                complaint = str(error)
            time.sleep(max(round_ends - time.monotonic(), 0))

    def round_work(self, *, until: float) -> None:
        """Changes to registrations go first. The sections that are due share the time left."""
        self._plan()
        self._changes_follow()
        due = [each for each in self.sections.values() if each.is_due]
        while due:
            for section in due.copy():
                with scope(tenant=section.source.tenant):
                    if not section.advance() or time.monotonic() >= until:
                        due.remove(section)
        self._failures_raise()
        heartbeat_record(EXPORT_HEARTBEAT)

    def _failures_raise(self) -> None:
        """Only once all else is done, so that one failure keeps nothing from being withdrawn."""
        for failure in (*self._failures, *(each.failure for each in self.sections.values())):
            if failure:
                raise failure.with_traceback(None)

    def _plan(self) -> None:
        self._database_check()
        self._failures = suspensions_apply(self.export)
        sources: dict[str, Source] = {}
        addresses: dict[str, dict[str, str]] = defaultdict(dict)
        self._federations = []
        tenants = list(Tenant.objects.filter(enabled=True).order_by("pk"))
        # Again, since a restore may have loaded its rows in between, with all tenants disabled.
        self._database_check()
        for tenant in tenants:
            with scope(tenant=tenant):
                federations = list(Federation.objects.select_related("tenant").order_by("pk"))
                sources |= _sources(tenant, federations)
                for kind, url, path in _addresses(tenant, federations):
                    addresses[kind][url_address(url)] = path
            self._federations += federations
        for federation in self._federations:
            self._followed.setdefault(federation.pk, (federation.last_stamp, set()))
        self.sections = {
            folder: self.sections.get(folder) or Section(self.export, folder, source)
            for folder, source in sources.items()
        }
        for folder, source in sources.items():
            self.sections[folder].source = source
        self.export.folders_prune(keep=sources)
        uids = [each.uid for each in tenants]
        try:
            self.export.index_write(self.portal_url, tenants=uids, addresses=addresses)
        except OSError as error:
            self._failures.append(error)

    def _database_check(self) -> None:
        """With the database lost, the files are all there is. An empty one must not undo them."""
        exported = self.export.tenants()
        if exported and not Tenant._base_manager.filter(uid__in=exported).exists():
            raise BadInput(
                f"The database has none of the tenants in {self.export.root}, which is left as it "
                "is. Restore the database, or empty the folder to start afresh."
            )
        master_key_prepare()

    def _changes_follow(self) -> None:
        for federation in self._federations:
            with scope(tenant=federation.tenant):
                self._federation_follow(federation)

    def _federation_follow(self, federation: Federation) -> None:
        """Stamps rise in the order of the commits, but the latest may be given again."""
        stamp, seen = self._followed[federation.pk]
        recent = federation.registrations.filter(**{"updated_at__gte": stamp} if stamp else {})
        rows = list(recent.values_list("updated_at", "pk", "version"))
        changed = [pk for at, pk, version in rows if at != stamp or (pk, version) not in seen]
        for keys in batched(changed, 500):
            self._registrations_export(federation, keys)
        if rows:
            latest = max(at for at, _, _ in rows)
            versions = {(pk, version) for at, pk, version in rows if at == latest}
            # A change of marks raises no version, so a stamp is read again while it is young.
            is_young = abs(timezone.now() - latest) < _YOUNG
            self._followed[federation.pk] = (latest, set() if is_young else versions)

    def _registrations_export(self, federation: Federation, keys: Sequence[int]) -> None:
        names = Registration.objects.filter(pk__in=keys).values_list("identifier", "saml_id")
        patterns = [layout.patterns_about(*each) for each in names]
        for name, files in files_about(federation, keys).items():
            if section := self.sections.get(f"{_folder(federation)}/{name}"):
                theirs = (pattern for each in patterns for pattern in each.get(name, ()))
                self.export.remove(section.folder, theirs, keep={file.name for file in files})
                section.put(files)


def _folder(federation: Federation) -> str:
    return layout.federation_folder(federation.tenant.tid, federation.slug)


def _sources(tenant: Tenant, federations: list[Federation]) -> dict[str, Source]:
    sources = {
        f"{_folder(each)}/{name}": Source(
            tenant,
            partial(read, each),
            each.lifetime_seconds,
            version=(each.pk, each.version),
            stamp=each.last_stamp,
        )
        for each in federations
        for name, read in contents_of(each).items()
    }
    if federations:
        sources[layout.hosted_folder(tenant.tid)] = Source(
            tenant,
            hosted_configurations,
            min(each.lifetime_seconds for each in federations),
            version=tenant.pk,
            stamp=tuple((each.version, each.last_stamp) for each in federations),
        )
    return sources


def _addresses(tenant: Tenant, federations: list[Federation]) -> Iterator[tuple[str, str, str]]:
    """The kind of each base URL, the URL, and the folder or file that answers for it."""
    yield "hosted", tenant.url("/hosted"), layout.hosted_folder(tenant.tid)
    folders = {each.pk: _folder(each) for each in federations}
    for federation in federations:
        yield "federations", federation.identifier, folders[federation.pk]
    aliases = FeedAlias.objects.filter(federation__in=federations)
    for url, key, feed in aliases.values_list("url", "federation", "feed__kind"):
        if feed:
            yield "feeds", url, f"{folders[key]}/{layout.SAML}/{feed}.xml"
        else:
            yield "mdq", url, folders[key]
