"""An operator's decisions about a federation's SAML settings and feeds."""

from collections.abc import Sequence
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext

from federations.locking import federation_locked
from federations.models import Federation, Feed, FeedAlias, Registration, SamlSettings
from federations.saml.entries import sifting_want
from federations.saml.refresh import entries_outdate
from federations.saml.setup import feeds_in_use, saml_ensure
from federations.saml.waking import feeds_outdate
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.base_urls import base_url_check, base_url_claim, is_under_issuer, url_address
from tenants.deployment import deployment_is_local
from tenants.validation import CONFLICT, blaming, editable_fields, fields_assign

SETTING_FIELDS = editable_fields(SamlSettings, without=("federation",))
MAX_ALIASES = 20


def saml_settings_set(
    *, actor: Actor, federation: Federation, mdq_aliases: Sequence[str] | None = None, **fields: Any
) -> SamlSettings:
    """With no fields, it only sets SAML up."""
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    trial = SamlSettings(registration_authority=federation.identifier)
    fields_assign(trial, fields, allowed=SETTING_FIELDS)
    saml_ensure(federation)
    with federation_locked(federation) as locked:
        settings = saml_ensure(locked)
        if changes := fields_assign(settings, fields, allowed=SETTING_FIELDS):
            settings.save(update_fields=changes)
            entries_outdate(locked)
            sifting_want(locked.pk)
            audit_record(actor=actor, action="federation.saml_changed", target=locked, **changes)
        if mdq_aliases is not None:
            _aliases_set(actor, locked, mdq_aliases, None)
    return settings


def feed_update(
    *, actor: Actor, feed: Feed, aliases: Sequence[str] | None = None, **fields: Any
) -> Feed:
    require(actor, Action.WRITE, feed.federation)
    gate_require(actor)
    with federation_locked(feed.federation) as locked:
        current = Feed.objects.get(pk=feed.pk)
        if changes := fields_assign(current, fields, allowed=("name",)):
            current.save(update_fields=changes)
            feeds_outdate(feeds_in_use(locked).filter(pk=feed.pk))
            audit_record(actor=actor, action="feed.changed", target=feed, within=locked, **changes)
        if aliases is not None:
            _aliases_set(actor, locked, aliases, current)
    return current


def _aliases_set(actor: Actor, locked: Federation, urls: Sequence[str], feed: Feed | None) -> None:
    """Serve the feed, or else MDQ, at these addresses too. They stay the tenant's for good."""
    with blaming("aliases"):
        if len(urls) > MAX_ALIASES:
            raise ValidationError(gettext("Give up to %(limit)s.") % {"limit": MAX_ALIASES})
        present = locked.saml_aliases.filter(feed=feed)
        old, new = sorted(present.values_list("url", flat=True)), sorted(set(urls))
        present.exclude(url__in=new).delete()
        for url in sorted(set(new) - set(old)):
            _alias_create(actor, locked, url, feed)
        if old != new:
            change = {"aliases": {"old": old, "new": new}, "of": feed.kind if feed else "mdq"}
            audit_record(actor=actor, action="federation.saml_changed", target=locked, **change)


def feeds_rebuild_request(*, actor: Actor, federation: Federation) -> int:
    """Have the feeds in use built and signed anew, and return how many they are."""
    require(actor, Action.WRITE, federation)
    with federation_locked(federation) as locked:
        feeds_outdate(in_use := feeds_in_use(locked))
        audit_record(actor=actor, action="federation.refresh_requested", target=locked)
        return in_use.count()


def feed_release(*, actor: Actor, feed: Feed, count: int) -> None:
    """Accept the loss of the `count` entities that the feed is held for."""
    require(actor, Action.WRITE, feed.federation)
    gate_require(actor)
    with federation_locked(feed.federation) as locked:
        current = Feed.objects.get(pk=feed.pk)
        if not current.held_for or count != len(current.held_for):
            message = gettext("The feed is held for %(count)s entities now. Look at it again.")
            raise ValidationError(message % {"count": len(current.held_for)}, code=CONFLICT)
        current.released = [*current.released, *current.held_for]
        current.save(update_fields=["released"])
        feeds_outdate(Feed.objects.filter(pk=feed.pk))
        audit_record(actor=actor, action="feed.released", target=feed, within=locked, count=count)


def exports_set(
    *, actor: Actor, federation: Federation, registrations: Sequence[Registration], exported: bool
) -> int:
    """Returns how many it switched. One that breaks eduGAIN's rules stays out of the feed."""
    require(actor, Action.WRITE, federation)
    if exported:
        gate_require(actor)
    with federation_locked(federation) as locked:
        rows = locked.registrations.filter(
            pk__in=[each.pk for each in registrations],
            status__in=Registration.ADMITTED,
            saml_id__isnull=False,
        ).exclude(is_exported=exported)
        action = "registration.exported" if exported else "registration.unexported"
        audit_store(
            audit_entry(actor=actor, action=action, target=each.entity or each, within=locked)
            for each in rows.select_related("entity")
        )
        if count := rows.update(is_exported=exported):
            feeds_outdate(locked.feeds.filter(kind=Feed.Kind.EXPORT))
    return count


def _alias_create(actor: Actor, locked: Federation, url: str, feed: Feed | None) -> None:
    base_url_check(url, allow_loopback_http=deployment_is_local())
    if not is_under_issuer(actor.tenant, url) and not actor.is_deployment_operator:
        message = gettext("Only a deployment operator can grant an address outside %(issuer)s.")
        raise PermissionDenied(message % {"issuer": actor.tenant.issuer})
    base_url = base_url_claim(tenant=actor.tenant, url=url)
    # A federation that is made later would find its usual identifier taken.
    is_reserved = f"{base_url.address}/".startswith(
        url_address(actor.tenant.url("/federations")) + "/"
    )
    is_used = (
        model.objects.filter(base_url=base_url).exists() for model in (Federation, FeedAlias)
    )
    if base_url.is_issuer or is_reserved or any(is_used):
        raise ValidationError(gettext("%(url)s is taken.") % {"url": url}, code=CONFLICT)
    FeedAlias.objects.create(federation=locked, feed=feed, base_url=base_url, url=url)
