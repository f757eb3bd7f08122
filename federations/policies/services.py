from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.findings import Findings
from entities.openid.operators import POLICY_CONFLICT
from entities.openid.rules import CONSTRAINTS, POLICY, RULE_CLAIMS, Rules, rules_combine, rules_read
from federations.locking import federation_locked, stamp_take
from federations.models import ChangeRequest, Federation, Registration
from federations.publishing.documents import Publisher, configuration_republish, documents_store
from federations.publishing.refresh import resign_queue
from federations.services.four_eyes import needs_second_person
from federations.services.proposals import Topic, proposal_file, proposals_drop, unmoved_require
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical
from tenants.jobs.models import Job

FEDERATION_RULES_CHANGED = "federation.rules_changed"
REGISTRATION_RULES_CHANGED = "registration.rules_changed"

Ruled = Federation | Registration


@dataclass(frozen=True)
class RulesUpdate:
    # Signs the statements anew, after a change to a federation's rules.
    job: Job | None = None
    # Set if the change waits for a second person.
    request: ChangeRequest | None = None


def federation_of(owner: Ruled) -> Federation:
    return owner if isinstance(owner, Federation) else owner.federation


def rules_parse(given: Mapping[str, Any]) -> Rules:
    findings = Findings()
    rules = rules_read(given, findings)
    if findings.errors:
        raise ValidationError(findings.errors_by_field)
    return rules


def rules_fit_check(owner: Ruled, rules: Rules) -> None:
    """One statement holds the federation's rules and the registration's, so they must merge."""
    if isinstance(owner, Registration):
        _merge_check(owner.federation.rules, rules, other=owner.federation)
        return
    others = owner.registrations.filter(rules__isnull=False).values_list("identifier", "rules")
    for identifier, own in others.iterator():
        _merge_check(rules, own or {}, other=identifier)


def rules_set(
    *,
    actor: Actor,
    owner: Ruled,
    rules: Mapping[str, Any],
    replacing: Rules | None = None,
    lease_job: bool = False,
) -> RulesUpdate:
    """Replace all rules of a federation or a registration, if they are still those `replacing`."""
    require(actor, Action.WRITE, federation_of(owner))
    wanted = rules_parse(rules)
    with federation_locked(federation_of(owner)) as locked:
        current = _current(locked, owner.resource)
        old = current.rules or {}
        if replacing is not None:
            unmoved_require(replacing, old)
        if not _changed_claims(old, wanted):
            return RulesUpdate()
        rules_fit_check(current, wanted)
        if needs_second_person(actor, locked):
            about: dict[str, Any] = {"target": owner.resource, "label": str(owner)}
            return RulesUpdate(
                request=proposal_file(actor, locked, Topic.RULES, old=old, new=wanted, **about)
            )
        proposals_drop(actor, locked, Topic.RULES, owner.resource)
        return RulesUpdate(job=_write(actor, locked, current, wanted, lease_job=lease_job))


def rules_request_fulfil(actor: Actor, locked: Federation, request: ChangeRequest) -> None:
    current = _current(locked, request.target)
    unmoved_require(request.proposal["old"], current.rules or {})
    rules_fit_check(current, request.proposal["new"])
    _write(actor, locked, current, request.proposal["new"])


def own_rules_write(
    actor: Actor,
    locked: Federation,
    changes: Sequence[tuple[Registration, Rules]],
    *,
    action: str = REGISTRATION_RULES_CHANGED,
) -> None:
    """For a service that has checked the actor and the rules, and holds the federation."""
    if not changes:
        return
    stamp, entries = stamp_take(locked), []
    for registration, rules in changes:
        entries.append(
            audit_entry(
                actor=actor,
                action=action,
                target=registration.entity or registration,
                within=locked,
                identifier=registration.identifier,
                **_changed_claims(registration.rules or {}, rules),
            )
        )
        registration.rules, registration.updated_at = rules or None, stamp
        registration.version += 1
    changed = [registration for registration, _ in changes]
    Registration.objects.bulk_update(changed, ["rules", "updated_at", "version"])
    audit_store(entries)
    publisher = Publisher(locked)
    published = (each for each in changed if each.is_published)
    documents_store([publisher.statement(each, each.approved.content) for each in published])


def _write(
    actor: Actor, locked: Federation, owner: Ruled, rules: Rules, *, lease_job: bool = False
) -> Job | None:
    gate_require(actor)
    if isinstance(owner, Registration):
        own_rules_write(actor, locked, [(owner, rules)])
        return None
    changes, locked.rules = _changed_claims(locked.rules, rules), rules
    configuration_republish(locked, "rules")
    audit_record(actor=actor, action=FEDERATION_RULES_CHANGED, target=locked, **changes)
    if not locked.registrations.exists():
        return None
    return resign_queue(actor=actor, federation=locked, leased=lease_job, is_update=True)


def _current(locked: Federation, resource: str) -> Ruled:
    if resource == locked.resource:
        return locked
    registration = locked.registrations.filter(uid=resource.partition(":")[2]).first()
    if registration is None:
        raise ValidationError(gettext("The entity has been deleted."))
    return registration


def _changed_claims(old: Rules, new: Rules) -> dict[str, Any]:
    """As the audit log records them."""
    texts = {n: [json_canonical(e[n]) if n in e else "" for e in (old, new)] for n in RULE_CLAIMS}
    return {
        name: {"old": one, "new": other} for name, (one, other) in texts.items() if one != other
    }


def _merge_check(general: Rules, own: Rules, *, other: object) -> None:
    try:
        rules_combine(general, own)
    except BadInput as error:
        message = gettext("This contradicts the rules for %(other)s. %(cause)s")
        field = POLICY if error.code == POLICY_CONFLICT else CONSTRAINTS
        raise ValidationError({field: message % {"other": other, "cause": error}}) from None
