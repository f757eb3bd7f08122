"""Turns what was typed into content, with all that stands in its way at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils.translation import gettext

from entities.findings import Findings
from entities.models import Entity
from entities.openid.configuration import Configuration
from entities.openid.content import Content, Metadata, metadata_types
from entities.services import identifier_free_check
from entities.submissions import Submission, json_text_read, submission_check
from federations.models import Federation, Membership, Schema
from federations.selectors.access import federations_open_to, federations_readable
from federations.selfservice.entities.pasting import pasted_read
from federations.selfservice.entities.previews import Preview, obstacles_of, preview_of
from federations.selfservice.entities.standings import Standing, content_to_edit, entity_standings
from federations.selfservice.entities.typed import Digests, Typed, described_types, digest_of
from tenants.access.rules import Grants
from tenants.deployment import deployment_is_local
from tenants.doors.errors import BadInput
from tenants.doors.urls import url_split


@dataclass(frozen=True)
class Reading:
    """Its content holds the parts that could be read. It may be sent only without errors."""

    content: Content
    schemas: list[Schema]
    previews: list[Preview]
    # By the fields of `Typed`.
    errors: Findings = field(default_factory=Findings)

    @property
    def replaces_all_keys(self) -> bool:
        return any(each.replaces_all_keys for each in self.previews)

    @property
    def skips_review(self) -> bool:
        return bool(self.previews) and all(each.skips_review for each in self.previews)


class Editing:
    """What one person may choose from for one entity, which is unsaved if it is new."""

    def __init__(self, grants: Grants, entity: Entity) -> None:
        self.grants, self.entity = grants, entity

    @cached_property
    def standings(self) -> list[Standing]:
        return entity_standings(self.entity) if self.entity.pk else []

    @cached_property
    def federations(self) -> list[Federation]:
        if self.entity.pk:
            return list(federations_open_to(self.grants, self.entity).order_by("name"))
        return list(federations_readable(self.grants).order_by("name"))

    @cached_property
    def schemas_supported(self) -> list[Schema]:
        return (
            list(Schema.objects.filter(entity_links__owner=self.entity)) if self.entity.pk else []
        )

    @cached_property
    def schemas(self) -> list[Schema]:
        """Those that a federation on offer requires, and those that the entity has."""
        required = Q(required=True, federation_links__owner__in=self.federations)
        supported = Q(pk__in=[each.pk for each in self.schemas_supported])
        offered = Schema.objects.filter(required | supported).distinct().order_by("name")
        return list(offered.prefetch_related("federation_links"))

    @cached_property
    def start(self) -> Typed:
        """The form as it opens, when there is no draft."""
        if not self.entity.pk:
            return Typed(federations=self._first_choice())
        content = content_to_edit(self.entity, self.standings)
        # A federation that holds something else was left out on purpose.
        alike = [s for s in self.standings if s.wanted and not s.wanted.differences(content)]
        return Typed.of(
            content,
            name=self.entity.name,
            schemas=sorted(each.uid for each in self.schemas_supported),
            federations=sorted(each.federation.uid for each in alike) or self._first_choice(),
        )

    @cached_property
    def digests(self) -> Digests:
        """Of each field as the form opens, and by its uid of what each federation has."""
        held = {s.federation.uid: _digest(s.wanted) for s in self.standings if s.wanted}
        return self.start.entity_digests | held if self.entity.pk else {}

    @property
    def diverging(self) -> list[str]:
        """The uids of the federations that have another version than the form opens with."""
        held = (each.federation.uid for each in self.standings if each.wanted)
        return [uid for uid in held if uid not in self.start.federations]

    def superiors(self, chosen: Iterable[Federation]) -> list[Federation]:
        """Those that the entity's configuration must name, once it is sent to the chosen."""
        named = {*chosen, *(each.federation for each in self.standings if each.wanted)}
        return [each for each in self.federations if each in named]

    def standing_in(self, federation: Federation) -> Standing:
        known = (each for each in self.standings if each.federation == federation)
        return next(known, Standing(self.entity, federation))

    def read(self, typed: Typed, configuration: Configuration | None = None) -> Reading:
        content, errors = self._content_read(typed)
        self._identifier_check(content.identifier, errors)
        schemas = [each for each in self.schemas if each.uid in typed.schemas]
        previews = [
            preview_of(
                self.standing_in(f),
                replace(content, descriptor=self._descriptor_in(f)),
                schemas=schemas,
                configuration=configuration,
            )
            for f in self.federations
            if f.uid in typed.federations
        ]
        if not previews:
            errors.error("federations", "required", gettext("Choose at least one federation."))
        errors += obstacles_of(previews, typed.note)
        return Reading(content, schemas, previews, errors)

    def _descriptor_in(self, federation: Federation) -> str:
        """This form is about OpenID, and leaves the entity's SAML as it is."""
        if not self.entity.pk:
            return ""
        wanted = self.standing_in(federation).wanted
        return (wanted or content_to_edit(self.entity, self.standings)).descriptor

    def _first_choice(self) -> list[str]:
        memberships = Membership.objects.filter(
            participant=self.entity.participant_id, status=Membership.Status.ACTIVE
        )
        joined = set(memberships.values_list("federation", flat=True))
        only = len(self.federations) == 1
        return sorted(each.uid for each in self.federations if only or each.pk in joined)

    def _content_read(self, typed: Typed) -> tuple[Content, Findings]:
        found, jwks, metadata = Findings(), None, None
        if not typed.name:
            found.error("name", "required", gettext("Give the entity a name."))
        with found.checking("keys"):
            if not typed.keys:
                raise BadInput(gettext("Paste the entity's public keys, or its configuration."))
            pasted = pasted_read(typed.keys)
            pasted.subject_check(typed.identifier)
            jwks = pasted.jwks
        if typed.logo_uri and typed.logo_uri != self.start.logo_uri:
            with found.checking("logo_uri"):
                url_split(typed.logo_uri, allow_loopback_http=False)
        with found.checking("metadata"):
            metadata = _metadata_of(typed)
        submission = Submission(
            identifier=typed.identifier or None,
            # An import may have given it a longer name than anyone may choose.
            name=typed.name if typed.name not in ("", self.entity.name) else None,
            entity_types=typed.entity_types,
            jwks=jwks,
            metadata=metadata,
            intermediate=typed.intermediate,
            reading_findings=found,
        )
        proposal = submission_check(submission, allow_loopback_http=deployment_is_local())
        content = replace(Content(proposal.identifier), **proposal.parts)
        return content, Findings(proposal.findings.errors)

    def _identifier_check(self, identifier: str, errors: Findings) -> None:
        if identifier in ("", self.start.identifier):
            return
        siblings = Entity.objects.filter(
            participant=self.entity.participant_id,
            identifier=None,
            revisions__identifier=identifier,
        )
        if not self.entity.pk and (sibling := siblings.first()):
            message = gettext("You have sent this identifier already, as %(name)s. Go on there.")
            errors.error("identifier", "conflict", message % {"name": sibling})
        try:
            identifier_free_check(self.entity, identifier)
        except ValidationError as refusal:
            fix = gettext("If it is not among your services, ask the federation to transfer it.")
            errors.error("identifier", "conflict", " ".join([*refusal.messages, fix]))


def _digest(content: Content) -> str:
    return digest_of({name: part for name, part in vars(content).items() if name != "descriptor"})


def _metadata_of(typed: Typed) -> Metadata:
    metadata: dict[str, Any] = json_text_read(typed.metadata or "{}")
    metadata_types(metadata)
    for entity_type in described_types(typed.entity_types):
        for name, value in typed.plain_parameters.items():
            if metadata.setdefault(entity_type, {}).setdefault(name, value) != value:
                message = gettext("%(name)s is set here and in its own field. Remove one of them.")
                raise BadInput(message % {"name": name})
    return metadata
