"""Records for every read of the Stepup API."""

from types import SimpleNamespace

from participants.vetting.services.desks import hints_save, location_add
from tests.support.vetting import (
    authority_at,
    console,
    identity_at,
    institution_named,
    proven,
    sraa_at,
    verified,
    vet,
)


def campus():
    """A college whose RAs also serve a school, and a university that keeps to itself."""
    college, university = institution_named("college"), institution_named("university")
    school = institution_named("school", use_ra=["college"], select_raa=["school", "college"])
    sraa = sraa_at(university)
    hints_save(caller=console(), institution=college, hints={"en_GB": "Bring a passport."})
    desk = {"external_id": "library", "name": "Library", "location": "Room 1"}
    return SimpleNamespace(
        college=college,
        school=school,
        university=university,
        sraa=sraa,
        ra=authority_at(college, "ra", by=sraa),
        raa=authority_at(college, "raa", by=sraa),
        location=location_add(caller=console(), institution=college, **desk),
        unverified=proven(identity_at(college, common_name="Una"), "sms", "+44 (0) 7700900123"),
        verified=verified(identity_at(school, common_name="Vera")),
        vetted=vet(verified(identity_at(college, common_name="Ada"), "totp"), sraa),
    )


def stepup_read_values(records):
    """Rows as `real_values` has them."""
    raa, candidate = records.raa.external_id, records.vetted.identity.external_id
    people = [raa, candidate, records.verified.identity.external_id]
    return [
        *(
            (f"GET /stepup/{state}-", "second_factor_id", [getattr(records, state).external_id])
            for state in ("unverified", "verified", "vetted")
        ),
        ("GET /stepup/ra-candidate", "identity_id", [candidate, raa]),
        ("GET /stepup/", "identity_id", people),
        ("GET /stepup/", "identityId", people),
        ("GET /stepup/", "actorId", [raa, records.sraa.external_id]),
        ("GET /stepup/", "institution", ["college", "School"]),
        ("GET /stepup/", "actorInstitution", ["college"]),
        ("GET /stepup/", "name_id", [records.sraa.name_id]),
        ("GET /stepup/", "ra_location_id", [records.location.external_id]),
    ]
