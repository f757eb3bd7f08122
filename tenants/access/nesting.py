"""Walks through nested groups, in the database. UNION ends a walk whatever the nesting."""

from django.core.exceptions import EmptyResultSet
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from tenants.access.models import Group, Subject

# The groups whose permissions and privileges a subject has. An inactive one passes on nothing.
GROUPS_OF_SUBJECT_SQL = """
    WITH RECURSIVE above (id) AS (
        SELECT g.id
        FROM access_subject s
        JOIN access_groupmember m ON m.subject_id = s.id
        JOIN access_group g ON g.id = m.group_id
        LEFT JOIN access_account a ON a.id = s.account_id
        WHERE s.id = %s AND s.tenant_id = %s AND s.is_active AND g.is_active
          AND (a.id IS NULL OR a.is_active)
      UNION
        SELECT g.id
        FROM above
        JOIN access_groupmember m ON m.subgroup_id = above.id
        JOIN access_group g ON g.id = m.group_id
        WHERE g.is_active
    )
    SELECT id FROM above
"""

_BELOW_SQL = """
    WITH RECURSIVE below (id) AS (
        SELECT g.id FROM access_group g WHERE g.id IN ({start}) AND {passes}
      UNION
        SELECT g.id
        FROM below
        JOIN access_groupmember m ON m.group_id = below.id AND m.subgroup_id IS NOT NULL
        JOIN access_group g ON g.id = m.subgroup_id
        WHERE {passes}
    )
    SELECT id FROM below
"""


def groups_of_subject(subject: Subject) -> RawSQL:
    """Their primary keys, for an `__in` lookup."""
    return RawSQL(GROUPS_OF_SUBJECT_SQL, [subject.pk, subject.tenant_id])  # noqa: S611


def groups_within(groups: QuerySet[Group], *, inactive_too: bool = False) -> RawSQL:
    """The primary keys of these groups and of all nested in them, for an `__in` lookup."""
    try:
        start, parameters = groups.values("pk").query.sql_with_params()
    except EmptyResultSet:  # Django writes no SQL for a filter by an empty list.
        start, parameters = "NULL", ()
    passes = "TRUE" if inactive_too else "g.is_active"
    return RawSQL(_BELOW_SQL.format(start=start, passes=passes), parameters)  # noqa: S611
