"""The entity's and the organisation's page, and who gets each page behind them."""

import html
import json
import re

from django_scopes import scope

from federations.services.federations import federation_create
from federations.services.status import registrations_reinstate
from participants.services import applicant_create, participant_create
from tenants.access.models import Action
from tests.support.jose import key_set
from tests.support.records import (
    RP,
    browser_for,
    everything_stored,
    person_with,
    register,
    suspend,
)
from tests.support.review import rules_set, waiting

ENTITY = "/admin/entities/entity/{e}/"
ORGANISATION = "/admin/participants/participant/{p}/"
ADD = "/admin/entities/entity/add/"
PAGES = {
    "/admin/participants/participant/admit/": "admin",
    f"{ORGANISATION}membership/": "admin editor",
    f"{ORGANISATION}membership/edu/end/": "admin editor",
    f"{ORGANISATION}domain/": "admin",
    f"{ORGANISATION}merge/?to={{other}}": "admin",
    f"{ENTITY}transfer/?to={{other}}": "admin member",
    f"{ENTITY}revisions/": "admin editor viewer member",
    f"{ENTITY}revisions/1/restore/": "admin member",
    f"{ENTITY}live/edu/": "admin editor viewer member",
    "/admin/federations/federation/{f}/live/": "admin editor viewer",
}


def test_who_gets_each_page_and_that_it_shows_members_text_as_text(
    actor, tenant, other_tenant, federation
):
    markup = "<img src=x>"
    entity = register(federation, name=markup, organisation=markup).entity
    other = participant_create(actor=actor, name=f"{markup} too")
    people = {
        "admin": person_with(Action.ADMIN, tenant),
        "editor": person_with(Action.WRITE, federation),
        "viewer": person_with(Action.READ, federation),
        "member": person_with(Action.ADMIN, entity.participant),
        "neighbour": person_with(Action.ADMIN, other),
    }
    with scope(tenant=other_tenant):
        people["outsider"] = person_with(Action.ADMIN, other_tenant)
    browsers = {role: browser_for(person) for role, person in people.items()}
    keys = {"e": entity.pk, "p": entity.participant_id, "f": federation.pk, "other": other.pk}
    before, served = everything_stored(), {}
    for page in PAGES:
        answers = {role: each.get(page.format(**keys)) for role, each in browsers.items()}
        served[page] = " ".join(role for role in answers if answers[role].status_code == 200)
        assert markup not in answers["admin"].text
        if "{" in page:
            assert browsers["outsider"].get(f"/other{page.format(**keys)}").status_code == 404
    assert served == PAGES
    assert everything_stored() == before


def test_a_finding_comes_with_its_fix_and_is_waived_from_the_page(
    submit, admin_client, federation, library
):
    url = ENTITY.format(e=library.pk) + "change/"
    page = admin_client.get(url).text
    assert "Prove the domain" in page
    assert all(text in page for text in ("Held since", f"?entity={library.pk}", library.uid))
    (link,) = re.findall(r'href="([^"]*code=host_outside_domains[^"]*)"', page)
    tomorrow = str(library.created_at.date().replace(year=library.created_at.year + 1, day=1))
    submit(html.unescape(link), reason="Their supplier", last_day=tomorrow)
    page = admin_client.get(url).text
    assert "Their supplier" in page
    assert "Prove the domain" not in page
    assert "Waive<" not in browser_for(person_with(Action.WRITE, library)).get(url).text


def test_under_four_eyes_the_forms_say_that_they_wait(submit, admin_client, federation, library):
    url = ENTITY.format(e=library.pk) + "change/"
    assert "second person" not in admin_client.get(url).text + admin_client.get(ADD).text
    rules_set(federation, four_eyes=True)
    assert "you add there waits for a second person" in admin_client.get(ADD).text
    assert "vouches for waits for a second person" in admin_client.get(url).text

    assert "Revision 2 awaits review" in submit(url, keys=json.dumps(key_set())).text
    corrected = key_set()
    submit(url, keys=json.dumps(corrected))
    assert waiting().get().revision.jwks == corrected

    typed = {"identifier": f"{RP}/new", "keys": json.dumps(key_set()), "_addanother": "1"}
    page = submit(ADD, **typed).text
    assert "once a second person approves" in page
    assert "Tick what the entity is" in page


def test_a_reinstatement_that_waits_shows(admin_client, administrator, federation, library):
    registration = library.registrations.get()
    suspend(registration)
    rules_set(federation, four_eyes=True)
    registrations_reinstate(
        actor=administrator, federation=federation, registrations=[registration]
    )
    page = admin_client.get(ENTITY.format(e=library.pk) + "change/").text
    assert "A request to reinstate it awaits review" in page


def test_a_reviewer_learns_the_name_of_an_entitys_owner_and_no_more(actor, library, university):
    test = federation_create(actor=actor, slug="test")
    register(test)
    university.memberships.filter(federation=test).delete()
    reviewer = browser_for(person_with(Action.WRITE, test))
    page = reviewer.get(ENTITY.format(e=library.pk) + "change/").text
    overview = page[page.index("stack overview") : page.index("<form", page.index("Held since"))]
    assert "University" in overview
    assert ORGANISATION.format(p=university.pk) not in overview
    assert reviewer.get(ORGANISATION.format(p=university.pk) + "change/").status_code == 302


def test_a_supplier_saves_the_form_and_the_organisation_stays(submit, library, university):
    supplier = browser_for(person_with(Action.WRITE, library))
    submit(ENTITY.format(e=library.pk) + "change/", client=supplier, name="Renamed")
    assert university.entities.get().name == "Renamed"


def test_an_organisations_page_points_out_an_applicant_and_hides_other_federations(
    actor, admin_client, federation, university
):
    claim = applicant_create(person_with(), name="The University")
    page = admin_client.get(ORGANISATION.format(p=claim.pk) + "change/").text
    assert "Only an applicant" in page
    assert ORGANISATION.format(p=university.pk) in page
    assert f"?organisation={claim.pk}" in page

    register(federation_create(actor=actor, slug="test", name="Private"))
    viewer = browser_for(person_with(Action.READ, federation))
    assert "Private" not in viewer.get(ORGANISATION.format(p=university.pk) + "change/").text
