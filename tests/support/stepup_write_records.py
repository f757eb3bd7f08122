"""What the conformance test needs to call the Stepup routes that change something."""

from tests.support.vetting import identity_at, institution_named


def stepup_write_values():
    """Makes the institution that the examples name, and returns rows for `real_values`."""
    leaver = identity_at(institution_named("example.org"))
    return [
        (" /stepup/(management/forget-identity|deprovision/)", "name_id", [leaver.name_id]),
        (" /stepup/management/forget-identity", "institution", ["example.org"]),
    ]
