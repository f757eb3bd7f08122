"""An operator's decisions about upstream feeds."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Feed, Upstream, UpstreamEntity
from federations.saml.entries import entries_withdraw, sifting_want
from federations.saml.setup import saml_ensure
from federations.saml.waking import feeds_outdate, upkeep_wake
from federations.services.four_eyes import needs_second_person
from federations.services.proposals import Topic, proposal_file, proposals_drop, unmoved_require
from federations.upstreams.sifting import BLOCKED
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.deployment import deployment_is_local
from tenants.doors.certificates import certificates_read
from tenants.doors.errors import BadInput
from tenants.doors.urls import url_split
from tenants.limits.callers import fetch_count
from tenants.validation import CONFLICT, blaming, fields_assign

UPSTREAM_FIELDS = ("url", "certificates", "blocked", "may_share_scopes")
MAX_UPSTREAMS = 20
MAX_PINNED = 4


def upstream_save(
    *, actor: Actor, federation: Federation, name: str, only_new: bool = False, **fields: Any
) -> Upstream | ChangeRequest:
    """Create or change it. Under four eyes, all but blocking comes back as a request."""
    require(actor, Action.WRITE, federation)
    with federation_locked(federation) as locked:
        upstream = _stored_or_new(locked, name)
        if only_new and upstream.pk:
            taken = ValidationError(gettext("Another feed has this name."), code=CONFLICT)
            raise ValidationError({"name": taken})
        old, changes = _shown(upstream), _assign(upstream, fields)
        if upstream.pk and not changes:
            return upstream
        if needs_second_person(actor, locked) and _widens(old, _shown(upstream)):
            about: dict[str, Any] = {"target": name, "label": name, "old": old}
            new = _shown(upstream, is_new=True) | {"certificates": upstream.certificates}
            return proposal_file(actor, locked, Topic.UPSTREAM, new=new, **about)
        proposals_drop(actor, locked, Topic.UPSTREAM, name)
        _write(actor, locked, upstream, old)
    return upstream


def upstream_entity_block(*, actor: Actor, upstream: Upstream, entity_id: str) -> None:
    """It never waits."""
    require(actor, Action.WRITE, upstream.federation)
    with federation_locked(upstream.federation) as locked:
        for current in locked.upstreams.filter(pk=upstream.pk):
            blocked = list(dict.fromkeys([*current.blocked, entity_id]))
            upstream_save(actor=actor, federation=locked, name=current.name, blocked=blocked)


def upstream_request_fulfil(actor: Actor, locked: Federation, request: ChangeRequest) -> None:
    upstream = _stored_or_new(locked, request.target)
    old = _shown(upstream)
    unmoved_require(request.proposal["old"], old)
    _assign(upstream, {name: request.proposal["new"][name] for name in UPSTREAM_FIELDS})
    _write(actor, locked, upstream, old)


def upstream_remove(*, actor: Actor, upstream: Upstream) -> None:
    require(actor, Action.WRITE, upstream.federation)
    with federation_locked(upstream.federation) as locked:
        proposals_drop(actor, locked, Topic.UPSTREAM, upstream.name)
        audit_record(actor=actor, action="upstream.removed", target=upstream, within=locked)
        entries = locked.saml_entries.filter(source__upstream=upstream)
        entries_withdraw(locked.pk, entries, is_ours=False)
        upstream.entities.only("pk").delete()
        Upstream.objects.filter(pk=upstream.pk).delete()
        sifting_want(locked.pk)


def upstream_refresh_request(
    *, actor: Actor, upstream: Upstream, accept_count: int | None = None
) -> None:
    """Have it fetched now. `accept_count` lets in the smaller copy that waits, of that size."""
    require(actor, Action.WRITE, upstream.federation)
    with federation_locked(upstream.federation) as locked:
        rows = Upstream.objects.filter(pk=upstream.pk)
        if accept_count is not None:
            gate_require(actor)
            if not rows.filter(held_count=accept_count).update(accepted_count=accept_count):
                raise ValidationError(gettext("No copy of this size is waiting."), code=CONFLICT)
            details: dict[str, Any] = {"within": locked, "count": accept_count}
            audit_record(actor=actor, action="upstream.released", target=upstream, **details)
        fetch_count()
        rows.update(due_at=0)
        upkeep_wake()


def _stored_or_new(locked: Federation, name: str) -> Upstream:
    new = Upstream(federation=locked)
    fields_assign(new, {"name": name}, allowed=("name",))
    stored = locked.upstreams.select_for_update(no_key=True).filter(name=name).first()
    if stored is None and locked.upstreams.count() >= MAX_UPSTREAMS:
        message = gettext("A federation has up to %(limit)s upstream feeds.")
        raise ValidationError(message % {"limit": MAX_UPSTREAMS})
    return stored or new


def _assign(upstream: Upstream, fields: Mapping[str, Any]) -> dict[str, Any]:
    with blaming("certificates"):
        pinned = certificates_read(fields.get("certificates", upstream.certificates))
        if len(pinned) > MAX_PINNED or any(each.is_weak for each in pinned):
            raise BadInput(gettext("Pin up to four, with RSA of 2048 bits or more, or EC of 256."))
    with blaming("url"):
        url_split(fields.get("url", upstream.url), allow_loopback_http=deployment_is_local())
    pem = {"certificates": "".join(each.pem for each in pinned)}
    return fields_assign(upstream, {**fields, **pem}, allowed=UPSTREAM_FIELDS)


def _shown(upstream: Upstream, *, is_new: bool = False) -> dict[str, Any]:
    """As a reviewer and the audit log read it."""
    if not (upstream.pk or is_new):
        return {}
    values = {name: getattr(upstream, name) for name in UPSTREAM_FIELDS}
    return values | {
        "fingerprints": [str(each) for each in certificates_read(upstream.certificates)]
    }


def _widens(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    return not old or (
        old["url"] != new["url"]
        or not set(new["fingerprints"]) <= set(old["fingerprints"])
        or not set(new["blocked"]) >= set(old["blocked"])
        or not set(new["may_share_scopes"]) <= set(old["may_share_scopes"])
    )


def _write(actor: Actor, locked: Federation, upstream: Upstream, old: Mapping[str, Any]) -> None:
    new = _shown(upstream, is_new=True)
    if _widens(old, new):
        gate_require(actor)
    saml_ensure(locked)
    if (old.get("url"), old.get("certificates")) != (upstream.url, upstream.certificates):
        fetch_count()
        upstream.validators, upstream.due_at = {}, 0
        upstream.version += 1
        if old.get("url") != upstream.url:
            upstream.copy_created_at = None
    upstream.save()
    entries = locked.saml_entries.filter(source__upstream=upstream)
    pinned = [each.fingerprint for each in certificates_read(upstream.certificates)]
    if upstream.signed_with not in ("", *pinned):
        # Nothing vouches for the copy any longer.
        Upstream.objects.filter(pk=upstream.pk).update(valid_until=None)
    else:
        entries = entries.filter(entity_id__in=upstream.blocked)
    entries_withdraw(locked.pk, entries, is_ours=False)
    present = upstream.entities.exclude(change=UpstreamEntity.Change.REMOVED)
    present.filter(entity_id__in=upstream.blocked).update(refusal=BLOCKED)
    sifting_want(locked.pk)
    feeds_outdate(locked.feeds.filter(kind=Feed.Kind.COMBINED, due_at=None))
    upkeep_wake()
    changes = {
        name: {"old": old.get(name), "new": value}
        for name, value in new.items()
        if name != "certificates" and value != old.get(name)
    }
    audit_record(actor=actor, action="upstream.saved", target=upstream, within=locked, **changes)
