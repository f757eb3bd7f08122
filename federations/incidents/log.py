"""An incident, as the audit log holds it.

One entry declares it, and one for each federation closes its work there. All are written under
the federations' locks, so a federation's entries between the two are the incident's own.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import Substr

from federations.incidents.scopes import Scope
from federations.models import Federation, Registration
from federations.selectors import federations_granted
from federations.services.status import SUSPENSION_UPHELD
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_entry, audit_store
from tenants.models import TENANT_RESOURCE, PublicRecord, current_tenant

DECLARED = "incident.declared"
CONTAINED = "incident.contained"
REFERENCE_LENGTH = 8

_PREFIX = "incident:"
_SUSPENDED = "registration.suspended"


@dataclass(frozen=True)
class Containment:
    """What an incident did in one federation."""

    federation: Federation
    entry: AuditEntry

    @property
    def suspended(self) -> int:
        return int(self.entry.details["suspended"])

    @property
    def copies_usable_until(self) -> datetime | None:
        moment = self.entry.details.get("copies_usable_until")
        return datetime.fromisoformat(moment) if moment else None


@dataclass(frozen=True)
class Incident:
    entry: AuditEntry
    # Only those in federations that the reader is granted.
    containments: Sequence[Containment]

    @property
    def uid(self) -> str:
        return self.entry.target.removeprefix(_PREFIX)

    @property
    def reference(self) -> str:
        """What its mails call it."""
        return self.uid[:REFERENCE_LENGTH]

    @property
    def scope(self) -> Scope:
        details = self.entry.details
        return Scope(Scope.Kind(details["kind"]), details["id"], self.entry.target_label)

    @property
    def suspended(self) -> int:
        return sum(each.suspended for each in self.containments)

    @property
    def url(self) -> str:
        """Where a script reads it."""
        return current_tenant().url(f"/api/v1/incidents/{self.uid}/")

    def still_suspended(self, containment: Containment) -> QuerySet[Registration]:
        """Those that it suspended there, unless someone has since suspended them again."""
        entries = AuditEntry.objects.filter(within=containment.federation.resource)
        later = entries.filter(
            pk__gt=containment.entry.pk, action__in=[_SUSPENDED, SUSPENSION_UPHELD]
        )
        own = entries.filter(pk__range=(self.entry.pk, containment.entry.pk), action=_SUSPENDED)
        targets = own.exclude(target__in=later.values("target"))
        return containment.federation.registrations.filter(
            status=Registration.Status.SUSPENDED,
            entity__uid__in=targets.values(uid=Substr("target", len("entity:") + 1)),
        )


def incident_record(
    actor: Actor, uid: str, scope: Scope, action: str, within: PublicRecord, **facts: Any
) -> AuditEntry:
    entry = audit_entry(actor=actor, action=action, target=within, within=within, **facts)
    entry.target, entry.target_label = _PREFIX + uid, scope.label
    audit_store([entry])
    return entry


def declarations_readable(grants: Grants) -> QuerySet[AuditEntry]:
    """All to a reader of the tenant, and to others those that reached a granted federation."""
    entries = AuditEntry.objects.filter(within=TENANT_RESOURCE, action=DECLARED)
    if not grants.cover_tenant(Action.READ):
        granted = [each.resource for each in federations_granted(grants, Action.READ)]
        same = AuditEntry.objects.filter(target=OuterRef("target"))
        entries = entries.filter(Exists(same.filter(within__in=granted)))
    return entries.select_related("subject", "acting_subject").order_by("-pk")


def incidents_of(grants: Grants, declarations: Sequence[AuditEntry]) -> list[Incident]:
    granted = {each.resource: each for each in federations_granted(grants, Action.READ)}
    containments = defaultdict(list)
    targets = [declaration.target for declaration in declarations]
    for entry in AuditEntry.objects.filter(target__in=targets, action=CONTAINED).order_by("pk"):
        if entry.within in granted:
            containments[entry.target].append(Containment(granted[entry.within], entry))
    return [Incident(each, containments[each.target]) for each in declarations]


def incident_find(grants: Grants, uid: str) -> Incident | None:
    declarations = list(declarations_readable(grants).filter(target=_PREFIX + uid))
    return next(iter(incidents_of(grants, declarations)), None)
