"""The parameters that narrow a list in the database, before it is paged."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet
from django_filters import CharFilter, FilterSet

from entities.fields import has_any_word
from entities.models import Entity
from federations.otto import relations
from federations.otto.derived import TYPES_BY_CATEGORY
from federations.otto.references import uid_read
from federations.selectors import revisions_in_force
from tenants.access.rules import grants_of
from tenants.doors.errors import BadInput
from tenants.fields import has_line


class ReferenceField(forms.CharField):
    def __init__(self, *, uid_of: Callable[[str], str], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.uid_of = uid_of

    def clean(self, value: Any) -> str:
        text = super().clean(value)
        try:
            return self.uid_of(text) if text else ""
        except BadInput as error:
            raise forms.ValidationError(str(error)) from None


class LinkedTo(CharFilter):  # type: ignore[misc]
    """The records that one record, named by id or IRI, is linked to by any of these ends."""

    field_class = ReferenceField

    def __init__(self, *ends: relations.End, help_text: str) -> None:
        models = [end.other for end in ends]
        super().__init__(uid_of=lambda text: uid_read(text, models), help_text=help_text)
        self.ends = ends

    def filter(self, records: QuerySet[Any], uid: str) -> QuerySet[Any]:
        if not uid:
            return records
        linked = [Q(pk__in=end.keys_linked_to(uid)) for end in self.ends]
        return records.filter(Q(*linked, _connector=Q.OR))


class NameFilters(FilterSet):  # type: ignore[misc]
    name = CharFilter(strip=False, help_text="The whole name, in the same case.")
    search = CharFilter("name", "icontains", max_length=1000, help_text="A part of the name.")


class FederationFilters(NameFilters):
    identifier = CharFilter(help_text="The OpenID Federation identifier.")
    entityId = CharFilter("identifier", help_text="The same as identifier.")
    member = LinkedTo(relations.MEMBERS.forward, help_text="The id or IRI of a member.")


class ParticipantFilters(NameFilters):
    federation = LinkedTo(relations.MEMBERS.backward, help_text="The id or IRI of a federation.")


class EntityFilters(NameFilters):
    identifier = CharFilter(method="by_identifier", help_text="The OpenID Federation identifier.")
    entityId = CharFilter(method="by_identifier", help_text="The same as identifier.")
    entityType = CharFilter(method="by_type", help_text="Such as openid_provider.")
    category = CharFilter(method="by_category", strip=False, help_text="Such as OP.")
    federation = LinkedTo(relations.FEDERATES.backward, help_text="The id or IRI of a federation.")
    operator = LinkedTo(
        relations.FEDERATION_OPERATES.backward,
        relations.PARTICIPANT_OPERATES.backward,
        help_text="The id or IRI of a participant or a federation.",
    )

    def by_identifier(self, entities: QuerySet[Entity], _: str, value: str) -> QuerySet[Entity]:
        # Two look-ups by the index, where one OR would read every entity.
        held = Entity.objects.filter(identifier=value).values("pk")
        drafts = Entity.objects.filter(self._showing(Q(identifier=value)), identifier=None)
        return entities.filter(pk__in=held.union(drafts.values("pk"), all=True))

    def by_type(self, entities: QuerySet[Entity], _: str, value: str) -> QuerySet[Entity]:
        return entities.filter(self._showing(has_any_word("entity_types", [value])))

    def by_category(self, entities: QuerySet[Entity], _: str, value: str) -> QuerySet[Entity]:
        matches = has_line("categories", value)
        if value in TYPES_BY_CATEGORY:
            of_type = self._showing(has_any_word("entity_types", [TYPES_BY_CATEGORY[value]]))
            matches |= Q(of_type, categories=[])
        return entities.filter(matches)

    def _showing(self, condition: Q) -> Exists:
        revisions = revisions_in_force(grants_of(self.request.auth))
        return Exists(revisions.filter(condition, entity=OuterRef("pk")))


class MetadataFilters(FilterSet):  # type: ignore[misc]
    category = CharFilter(strip=False, help_text="The whole category.")


class SchemaFilters(NameFilters):
    category = CharFilter(strip=False, help_text="The whole category.")
    federation = LinkedTo(
        relations.FEDERATION_SUPPORTS.backward, help_text="The id or IRI of a federation."
    )
