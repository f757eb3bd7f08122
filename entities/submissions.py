"""Turns what someone sent about an entity into checked content, with all findings at once."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.findings import Finding, Findings
from entities.openid.configuration import (
    Configuration,
    configuration_fetch,
    configuration_read,
    subject_check,
)
from entities.openid.content import Content, entity_types_read, metadata_read
from entities.openid.statements import CONFIGURATION_PATH, STATEMENT_MEDIA_TYPE, endpoint_url
from entities.saml.descriptors import Descriptor, descriptor_of, descriptor_read
from tenants.doors.crowds import fetch_all
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_parse
from tenants.doors.jwks import key_set_read, secrets_refuse
from tenants.doors.outbound import Outbound
from tenants.doors.urls import identifier_check
from tenants.validation import name_check

_PART_READERS: dict[str, Callable[[Any], Any]] = {
    "entity_types": entity_types_read,
    "jwks": key_set_read,
    "metadata": metadata_read,
    "intermediate": bool,
    "descriptor": descriptor_read,
}


@dataclass(frozen=True, kw_only=True)
class Submission:
    """Unchecked input. None keeps a known entity's value, and a configuration fills the gaps."""

    identifier: str | None = None
    name: str | None = None
    organisation: str | None = None
    entity_types: Any = None
    jwks: Any = field(default=None, repr=False)
    metadata: Any = field(default=None, repr=False)
    intermediate: bool | None = None
    configuration: str | None = field(default=None, repr=False)
    descriptor: Any = field(default=None, repr=False)
    # What went wrong while a file or form was read, to be reported with the rest.
    reading_findings: Sequence[Finding] = ()


@dataclass
class Proposal:
    """A submission's checked values. It may be used only while the findings hold no error."""

    findings: Findings = field(default_factory=Findings)
    identifier: str = ""
    name: str | None = None
    organisation: str | None = None
    configuration: Configuration | None = None
    parts: dict[str, Any] = field(default_factory=dict)

    def content_over(self, baseline: Content | None) -> Content:
        """The content that results from applying this to what the entity has, if anything."""
        parts = dict(self.parts)
        if self.configuration:
            parts.setdefault("jwks", self.configuration.jwks)
        if baseline is None:
            own_types = self.configuration.entity_types if self.configuration else ()
            parts.setdefault("entity_types", own_types or tuple(sorted(parts.get("metadata", ()))))
            return Content(self.identifier, **parts)
        return replace(baseline, identifier=self.identifier or baseline.identifier, **parts)

    @property
    def saml(self) -> Descriptor | None:
        return descriptor_of(self.parts["descriptor"]) if "descriptor" in self.parts else None

    @property
    def saml_id(self) -> str:
        return self.saml.entity_id if self.saml else ""

    @property
    def any_identifier(self) -> str:
        return self.identifier or self.saml_id

    @property
    def has_keys(self) -> bool:
        return "jwks" in self.parts or self.configuration is not None

    @property
    def name_for_new_entity(self) -> str:
        if self.name:
            return self.name
        own = (each.name for each in (self.configuration, self.saml) if each)
        return next(filter(None, map(_usable_name, own)), self.any_identifier)

    @property
    def organisation_for_new_entity(self) -> str | None:
        return self.organisation or (_usable_name(self.saml.organisation) if self.saml else None)

    def configuration_fetch(self, door: Outbound) -> None:
        with self.findings.checking("identifier"):
            self.configuration = own_configuration_fetch(self.identifier, door)


def json_text_read(text: str) -> Any:
    """Parse pasted keys or metadata, and explain the commonest thing that is not JSON."""
    secrets_refuse(text)
    if text.startswith("-----BEGIN"):
        raise BadInput(
            gettext('This is PEM. Give the key as a JWK Set, of the form {"keys": [...]}.')
        )
    value = json_parse(text)
    if value is None:
        raise BadInput(gettext("This must be a JSON object, not null."))
    return value


def configurations_fetch(
    proposals: Sequence[Proposal], door: Outbound, *, meanwhile: Callable[[], None] | None = None
) -> None:
    """As `Proposal.configuration_fetch` for each, side by side."""
    urls = [endpoint_url(proposal.identifier, CONFIGURATION_PATH) for proposal in proposals]
    answers = fetch_all(door, dict.fromkeys(urls), accept=STATEMENT_MEDIA_TYPE, meanwhile=meanwhile)
    for proposal, url in zip(proposals, urls, strict=True):
        with proposal.findings.checking("identifier"):
            proposal.configuration = configuration_fetch(
                proposal.identifier, fetch=answers.fetch, now=answers.times[url]
            )


def own_configuration_fetch(identifier: str, door: Outbound) -> Configuration:
    fetch = partial(door.fetch, accept=STATEMENT_MEDIA_TYPE)
    return configuration_fetch(identifier, fetch=fetch, now=time.time())


def submission_check(submission: Submission, *, allow_loopback_http: bool) -> Proposal:
    proposal = Proposal(Findings(submission.reading_findings))
    findings = proposal.findings

    identifier = submission.identifier
    if submission.configuration is not None:
        with findings.checking("configuration"):
            proposal.configuration = configuration_read(submission.configuration)
            identifier = identifier or proposal.configuration.identifier
            # Only a warning: configurations are short-lived, and often arrive by mail.
            if not proposal.configuration.is_current(time.time()):
                findings.warn(
                    "configuration",
                    "not_current",
                    gettext(
                        "This configuration is out of date. Make sure that its keys are still "
                        "in use."
                    ),
                )

    if identifier:
        with findings.checking("identifier"):
            identifier_check(identifier, allow_loopback_http=allow_loopback_http)
            proposal.identifier = identifier
            if proposal.configuration:
                subject_check(proposal.configuration, identifier)
    elif submission.descriptor is not None and not (submission.jwks or submission.metadata):
        pass  # It is a SAML entity, or else a known one whose identifier stays.
    elif not findings.errors_by_field.keys() & {"identifier", "configuration", "row"}:
        findings.error(
            "identifier", "required", gettext("Give the entity's identifier, an https URL.")
        )

    for name in ("name", "organisation"):
        if (text := getattr(submission, name)) is not None:
            with findings.checking(name):
                setattr(proposal, name, _name_read(text))

    for name, read in _PART_READERS.items():
        if (value := getattr(submission, name)) is not None:
            with findings.checking(name):
                proposal.parts[name] = read(value)
    return proposal


def parts_read(parts: Mapping[str, Any], *, allow_loopback_http: bool) -> dict[str, Any]:
    """Check some parts of an entity's content. Here, None takes a part away."""

    def identifier_read(identifier: str) -> str:
        identifier_check(identifier, allow_loopback_http=allow_loopback_http)
        return identifier

    readers = {"identifier": identifier_read, **_PART_READERS}
    findings, absent, checked = Findings(), vars(Content("")), {}
    for name, value in parts.items():
        with findings.checking(name):
            checked[name] = absent[name] if value in (None, "") else readers[name](value)
    if findings.errors:
        raise ValidationError(findings.errors_by_field)
    return checked


def submission_parts(
    submission: Submission, identifier: str, *, allow_loopback_http: bool
) -> tuple[dict[str, Any], Configuration | None]:
    """The parts that a submission sets on a known entity, which may be without an identifier."""
    about = replace(submission, identifier=identifier or None, name=None)
    proposal = submission_check(about, allow_loopback_http=allow_loopback_http)
    errors = Findings(error for error in proposal.findings.errors if error.code != "required")
    if errors:
        raise ValidationError(errors.errors_by_field)
    own_keys = {"jwks": proposal.configuration.jwks} if proposal.configuration else {}
    return {"identifier": proposal.identifier, **own_keys, **proposal.parts}, proposal.configuration


def _usable_name(text: str | None) -> str | None:
    try:
        return _name_read(text) if text else None
    except BadInput:
        return None


def _name_read(text: str) -> str:
    try:
        name_check(text.strip())
    except ValidationError as error:
        raise BadInput(" ".join(error.messages)) from None
    return text.strip()
