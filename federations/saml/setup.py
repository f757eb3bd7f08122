"""A federation gets its SAML key, feeds and categories when it first needs them."""

from django.db.models import QuerySet

from entities.saml.categories import STANDARD_LABELS, SUPPORTS
from entities.saml.publication import is_any_uri
from federations.locking import federation_locked
from federations.models import Category, Federation, Feed, SamlSettings
from tenants.keys.models import Algorithm, SigningKey
from tenants.keys.signing import key_certify, key_generate, key_ring_create


def saml_settings_of(federation: Federation) -> SamlSettings | None:
    """As they are now."""
    return SamlSettings.objects.filter(federation=federation).first()


def saml_settings_or_defaults(federation: Federation) -> SamlSettings:
    """Unsaved, until SAML is set up."""
    defaults = SamlSettings(registration_authority=federation.identifier)
    return saml_settings_of(federation) or defaults


def feeds_in_use(federation: Federation) -> QuerySet[Feed]:
    return federation.feeds.exclude(due_at=None)


def saml_ensure(federation: Federation, *, key: SigningKey | None = None) -> SamlSettings:
    """For a service that has checked the actor. `key` is an unsaved one with its certificate."""
    if settings := saml_settings_of(federation):
        return settings
    key = key or key_certify(key_generate(Algorithm.RS256), name=federation.name)
    with federation_locked(federation) as locked:
        return saml_settings_of(locked) or _set_up(locked, key)


def categories_ensure(locked: Federation) -> None:
    if not locked.categories.exists():
        Category.objects.bulk_create(
            Category(
                federation=locked,
                name=name,
                attribute=label.attribute,
                value=label.value,
                # The same mark would say that the IdP holds the category.
                mark_type="" if label.attribute == SUPPORTS else label.value,
            )
            for label, name in STANDARD_LABELS.items()
        )


def _set_up(locked: Federation, key: SigningKey) -> SamlSettings:
    for kind in Feed.Kind:
        feed = Feed(federation=locked, kind=kind)
        feed.name = feed.url
        feed.save()
    categories_ensure(locked)
    return SamlSettings.objects.create(
        federation=locked,
        key_ring=key_ring_create([key]),
        registration_authority=locked.identifier,
        policy_urls={"en": locked.policy_url}
        if locked.policy_url and is_any_uri(locked.policy_url)
        else {},
    )
