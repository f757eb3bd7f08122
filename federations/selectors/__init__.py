"""Reads, and who may make them."""

from federations.selectors.access import (
    change_requests_readable,
    entities_readable,
    federations_granted,
    federations_readable,
    may_change,
    may_change_entity,
    participants_granted,
    participants_readable,
    registrations_readable,
)
from federations.selectors.registrations import (
    configuration_document,
    federation_by_slug,
    registration_by_identifier,
    registration_counts,
    revisions_in_force,
    revisions_in_force_of,
    statement_document,
    statement_url,
)

__all__ = [
    "change_requests_readable",
    "configuration_document",
    "entities_readable",
    "federation_by_slug",
    "federations_granted",
    "federations_readable",
    "may_change",
    "may_change_entity",
    "participants_granted",
    "participants_readable",
    "registration_by_identifier",
    "registration_counts",
    "registrations_readable",
    "revisions_in_force",
    "revisions_in_force_of",
    "statement_document",
    "statement_url",
]
