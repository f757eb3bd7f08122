"""What a federation says of its entities in SAML, read for a batch at a time."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from entities.saml.categories import STANDARD_LABELS, Label
from federations.models import CategoryGrant, Federation, SamlSettings


class Standings:
    def __init__(self, federation: Federation, entity_keys: Iterable[int | None]) -> None:
        self.federation = federation
        self._entity_keys = [key for key in entity_keys if key]

    @cached_property
    def authority(self) -> str:
        settings = SamlSettings.objects.filter(federation=self.federation)
        authority = settings.values_list("registration_authority", flat=True).first()
        return authority or self.federation.identifier

    @cached_property
    def governed(self) -> frozenset[Label]:
        own = self.federation.categories.values_list("attribute", "value")
        return frozenset([*STANDARD_LABELS, *map(Label._make, own)])

    @cached_property
    def granted(self) -> defaultdict[int | None, set[Label]]:
        """By the entity's primary key."""
        grants = CategoryGrant.objects.filter(
            registration__federation=self.federation, registration__entity__in=self._entity_keys
        )
        labels = defaultdict(set)
        columns = ("registration__entity", "category__attribute", "category__value")
        for key, attribute, value in grants.values_list(*columns):
            labels[key].add(Label(attribute, value))
        return labels
