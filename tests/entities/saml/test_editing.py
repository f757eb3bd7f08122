import pytest
from lxml import etree

from entities.saml.descriptors import descriptor_of, descriptor_read
from entities.saml.editing import SECTIONS, details_carry_over, places_in
from entities.saml_differences import descriptor_differences
from tenants.doors.errors import BadInput
from tests.entities.saml.test_checks import without
from tests.support.saml import OTHER_KEY, as_documented, idp, samples, sp, types_resolved


def cells(section, text):
    rows = SECTIONS[section].rows(text)
    return [{name: value for name, value in row.items() if name != "label"} for row in rows]


def new_rows(section, text):
    place = next(iter(places_in(text, with_user_interface=True)))
    return {
        "names": [{"kind": "Description", "place": place, "language": "gsw", "text": "<b>&"}],
        "logos": [{"place": place, "text": "https://example.org/a", "width": "1", "height": "2"}],
        "contacts": [
            {
                "kind": "security",
                "given_name": "CERT",
                "surname": "",
                "email": "a@example.org",
                "phone": "1",
            }
        ],
        "certificates": [
            {"place": place, "use": "signing", "certificate": OTHER_KEY.certificate.pem}
        ],
    }[section]


@pytest.mark.parametrize("section", SECTIONS)
def test_adding_a_row_to_a_real_descriptor_and_removing_it_leaves_all_else_as_it_was(section):
    edit = SECTIONS[section]
    for path in samples():
        text = descriptor_read(path.read_text())
        before = cells(section, text)
        assert edit.applied(text, before, []) == text

        grown = descriptor_read(edit.applied(text, before, new_rows(section, text)))
        assert len(descriptor_differences(text, grown)) == 1, path.name
        rows = edit.rows(grown)
        kept = [
            each if row in edit.rows(text) else None
            for row, each in zip(rows, cells(section, grown), strict=True)
        ]
        assert kept.count(None) == 1
        old, new = (
            etree.fromstring(each.encode()) for each in (text, edit.applied(grown, kept, []))
        )
        assert (as_documented(new), types_resolved(new)) == (
            as_documented(old),
            types_resolved(old),
        )


def test_a_changed_cell_touches_only_its_own_node():
    text = sp().replace(
        "</md:EmailAddress>", "</md:EmailAddress><md:EmailAddress>b</md:EmailAddress>"
    )
    (row,) = cells("contacts", text)
    changed = SECTIONS["contacts"].applied(text, [row | {"email": "new@example.org"}], [])
    assert changed == text.replace("mailto:it@", "mailto:new@")


def test_the_last_signing_certificate_stays():
    with pytest.raises(BadInput, match="The IdP would have no signing certificate"):
        SECTIONS["certificates"].applied(idp(), [None], [])
    with pytest.raises(BadInput, match="no signing certificate"):
        SECTIONS["certificates"].applied(idp(), [{"use": "encryption"}], [])
    replaced = SECTIONS["certificates"].applied(idp(), [None], new_rows("certificates", idp()))
    assert descriptor_of(replaced).key_fingerprints == (OTHER_KEY.certificate.key_fingerprint,)


def test_an_organisation_is_added_whole_and_in_the_schemas_order():
    bare = without(sp(), "md:Organization")
    kinds = ("OrganizationURL", "OrganizationName", "OrganizationDisplayName")
    rows = [{"kind": kind, "language": "en", "text": "urn:a"} for kind in kinds]
    with pytest.raises(BadInput, match="needs a name, a display name and a URL"):
        SECTIONS["names"].applied(bare, cells("names", bare), rows[:2])
    whole = descriptor_read(SECTIONS["names"].applied(bare, cells("names", bare), rows))
    assert descriptor_of(whole).organisation == "urn:a"


def test_pasting_again_keeps_the_names_logos_and_contacts_that_the_software_lacks():
    generated = sp(certificate=OTHER_KEY.certificate)
    for name in ("md:Extensions", "md:Organization", "md:ContactPerson"):
        generated = without(generated, name)
    merged = descriptor_read(details_carry_over(sp(), generated))
    assert [each.label for each in descriptor_differences(sp(), merged)] == ["Certificates (SP)"]
    assert details_carry_over(sp(), sp(name="New")) == sp(name="New")
