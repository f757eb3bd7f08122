"""Anyone can come to administer a provisional record, so that right alone counts for little."""

from tenants.access.models import Subject
from tenants.access.resources import is_provisional, resources_find
from tenants.access.rules import Grants
from tenants.access.selectors import role_holders_of
from tenants.models import TENANT_RESOURCE, PublicRecord


def is_mere_applicant(grants: Grants) -> bool:
    return bool(_records_of_applicant(grants))


def subject_if_known(grants: Grants, subject: Subject | None) -> Subject | None:
    """To a mere applicant, only those who have a role on the applicant's records exist."""
    records = _records_of_applicant(grants)
    if records and not any(subject in holders for holders in role_holders_of(records).values()):
        return None
    return subject


def _records_of_applicant(grants: Grants) -> list[PublicRecord]:
    """All that is granted, if all of it is provisional."""
    if TENANT_RESOURCE in grants.actions:
        return []
    found = resources_find(set(grants.actions))
    records = [found[resource] for resource in grants.actions if resource in found]
    return records if all(map(is_provisional, records)) else []
