from participants.models import Participant
from participants.vetting.models import Identity, Institution, Listing, Location
from tests.participants.vetting.pages.people import desk_at
from tests.support.vetting import identity_at, sraa_at, verified, vet

DESK = "/portal/desk/"
WHERE = {"location": "Room 2", "contact_information": "Knock"}


def test_an_raa_accredits_amends_and_retracts_only_at_home(home, abroad, submit):
    raa, foreign_raa, sraa = desk_at(home, "raa"), desk_at(abroad, "raa"), sraa_at(abroad)
    person = vet(verified(identity_at(home)), sraa).identity
    unvetted = verified(identity_at(home)).identity
    candidates = raa.get(f"{DESK}candidates/").context["page"]
    assert person in candidates
    assert not {unvetted, sraa, raa.factor.identity} & set(candidates)

    accredit = f"{DESK}candidates/{person.uid}/"
    assert foreign_raa.get(accredit).status_code == 404
    assert "valid choice" in submit(accredit, client=raa, ra_institution=abroad.name, **WHERE).text
    assert "RA at home.example" in submit(accredit, client=raa, **WHERE).text

    url = f"{DESK}authorities/{person.uid}/{home.uid}/"
    assert person.common_name not in foreign_raa.get(f"{DESK}authorities/").text
    assert foreign_raa.post(f"{url}retract/").status_code == 404
    submit(url, client=raa, role="raa", location="Room 3")
    assert person.listings.values_list("role", "location").get() == ("raa", "Room 3")
    raa.post(f"{url}retract/")
    assert not person.listings.exists()
    assert "gone already" in raa.post(f"{url}retract/", follow=True).text

    own = f"{DESK}authorities/{raa.factor.identity.uid}/{home.uid}/"
    assert submit(own, client=raa, role="ra", location="Hall").status_code == 200
    assert Listing.objects.filter(role="ra", location="Hall").exists()


def test_an_raa_keeps_locations_and_hints_only_at_home(home, abroad, submit):
    raa, foreign_raa = desk_at(home, "raa"), desk_at(abroad, "raa")
    url = raa.get(f"{DESK}locations/").url
    assert "Knock" in submit(f"{url}add/", client=raa, name="Library", **WHERE).text
    location = Location.objects.get()
    assert "Foyer" in submit(f"{url}{location.uid}/", client=raa, name="Foyer").text
    submit(url, client=raa, nl_NL="Neem een paspoort mee")
    assert Institution.objects.get(pk=home.pk).vetting_type_hints == {
        "nl_NL": "Neem een paspoort mee"
    }

    assert foreign_raa.post(f"{url}{location.uid}/remove/").status_code == 404
    foreign_raa.post(f"{DESK}locations/{abroad.uid}/{location.uid}/remove/")
    assert Location.objects.exists()
    assert "none yet" in raa.post(f"{url}{location.uid}/remove/", follow=True).text


def test_an_administrator_keeps_the_allow_list_and_the_options(home, admin_client, submit):
    organisation, listed = Participant.objects.create(name="College"), f"{DESK}institutions/"
    assert "No organisation has" in submit(listed, name="x.example", organisation="None").text
    assert "no slash" in submit(listed, name="a/b").text
    submit(listed, name="College.Example", organisation="College")
    college = Institution.objects.get(name="college.example", participant=organisation)
    assert "already" in submit(listed, name="y.example", organisation="College").text
    assert list(admin_client.get(listed, {"q": "COLL"}).context["page"]) == [college]

    url = f"{listed}{college.uid}/"
    refused = submit(url, use_ra="nowhere.example").context["form"]
    assert "not on the allow-list" in refused.errors["use_ra"][0]
    submit(url, self_vet=True, verify_email=False, use_ra=home.name, select_raa="")
    college.refresh_from_db()
    assert (college.self_vet, college.verify_email) == (True, False)
    assert (college.use_ra, college.use_raa, college.select_raa) == ([home.name], None, [])

    for action, is_allowed in [("disallow", False), ("allow", True)]:
        admin_client.post(f"{url}{action}/")
        assert Institution.objects.get(pk=college.pk).is_allowed is is_allowed


def test_an_sraa_forgets_a_person_but_no_authority(home, submit):
    sraa, ra = desk_at(home, "sraa"), desk_at(home, "ra").factor.identity
    person = identity_at(home, common_name="Grace Hopper")
    assert list(sraa.get(f"{DESK}forget/", {"name": "hopper"}).context["page"]) == [person]
    assert "is required" in submit(f"{DESK}forget/{person.uid}/", client=sraa).text
    assert "is an RA at" in submit(f"{DESK}forget/{ra.uid}/", client=sraa, is_meant=True).text
    assert "Hopper" not in submit(f"{DESK}forget/{person.uid}/", client=sraa, is_meant=True).text
    assert list(Identity.objects.exclude(forgotten_at=None)) == [person]
