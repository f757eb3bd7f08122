"""Bars keys from all federations of a tenant, and lifts the bar."""

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import CharField, F, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Concat
from django.db.models.lookups import Exact
from django.utils.translation import gettext

from federations.incidents.scopes import fingerprint_check
from federations.locking import federations_locked
from federations.models import BarredKey, Federation, SamlSettings
from federations.selectors.oversight import is_overseer
from federations.services.four_eyes import needs_second_person
from federations.services.status import reason_read
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import Grants, require
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.audit.services import audit_record
from tenants.validation import CONFLICT, blaming

UNBAR_REQUESTED = "key.unbar_requested"


def barred_keys_readable(grants: Grants) -> QuerySet[BarredKey]:
    """A bar binds every federation, so the readers of any may see it."""
    keys = BarredKey.objects.all() if is_overseer(grants) else BarredKey.objects.none()
    resource = Concat(Value("barredkey:"), OuterRef("uid"), output_field=CharField())
    latest = AuditEntry.objects.filter(target=resource).order_by("-pk").values("action")[:1]
    return keys.select_related("subject", "acting_subject").annotate(
        awaits_unbarring=Exact(Subquery(latest), UNBAR_REQUESTED)
    )


def unbarring_requested(key: BarredKey) -> AuditEntry | None:
    """The first person's word, while it waits for a second one's."""
    latest = history_of(key).first()
    return latest if latest and latest.action == UNBAR_REQUESTED else None


def reason_require(reason: str) -> str:
    if not reason.strip():
        raise ValidationError({"reason": gettext("Give a reason.")})
    return reason_read(reason)


def key_bar(*, actor: Actor, fingerprint: str, reason: str) -> BarredKey:
    """Refuse the key in every later approval. Its holders stay published until suspended.

    Barring it again overrules a request to unbar it.
    """
    require(actor, Action.WRITE, actor.tenant)
    with blaming("fingerprint"):
        fingerprint_check(fingerprint)
    reason = reason_require(reason)
    with federations_locked(Federation.objects.all()):
        key, is_new = BarredKey.objects.get_or_create(
            fingerprint=fingerprint, defaults={"reason": reason, **actor.attribution}
        )
        # An approval that was checked before this, and is signing now, must start again.
        Federation.objects.update(version=F("version") + 1)
        SamlSettings.objects.update(sifting_wanted=F("sifting_wanted") + 1)
        action = "key.barred" if is_new else "key.bar_upheld"
        audit_record(actor=actor, action=action, target=key, reason=reason)
    return key


def key_unbar(*, actor: Actor, key: BarredKey, reason: str) -> bool:
    """Lift the bar, and say whether that is done. It reinstates nobody.

    The bar protects every federation. So if any has four eyes on, the first call only asks, and
    a call by another person lifts it.
    """
    require(actor, Action.WRITE, actor.tenant)
    reason = reason_require(reason)
    with federations_locked(Federation.objects.all()) as federations:
        if not BarredKey.objects.filter(pk=key.pk).exists():
            raise ValidationError(gettext("This key is no longer barred."), code=CONFLICT)
        if any(needs_second_person(actor, federation) for federation in federations):
            request = unbarring_requested(key)
            if request is None:
                details = {"reason": reason, "person": actor.person_id}
                audit_record(actor=actor, action=UNBAR_REQUESTED, target=key, **details)
                return False
            if actor.person_id in (None, request.details["person"]):
                raise PermissionDenied(
                    gettext("Unbarring has been asked for, and another person must confirm it.")
                )
        gate_require(actor)
        audit_record(actor=actor, action="key.unbarred", target=key, reason=reason)
        BarredKey.objects.filter(pk=key.pk).delete()
        SamlSettings.objects.update(sifting_wanted=F("sifting_wanted") + 1)
    return True
