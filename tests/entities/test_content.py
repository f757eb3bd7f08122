import json

import pytest

from entities.openid.content import Content, content_advice, metadata_read
from entities.openid.statements import statement_claims
from tenants.doors.errors import BadInput
from tests.support import needs
from tests.support.jose import key_set
from tests.support.records import RP


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ([], "JSON object"),
        ({"client_name": "Library"}, "an object for each entity type"),
        ({"two words": {}}, "one word"),
        ({"oauth_client": {"scope": None}}, "is null"),
        ({"federation_entity": {"jwks_uri": RP}}, "cannot set jwks_uri"),
        ({"federation_entity": {"federation_fetch_endpoint": RP}}, "cannot set"),
        ({"oauth_client": {"jwks": key_set(private=True)}}, "private key"),
        ({"oauth_client": {"logo": "x" * 60_000}}, "larger than"),
    ],
)
def test_bad_metadata_is_refused_with_its_cause(metadata, message):
    with pytest.raises(BadInput, match=message):
        metadata_read(metadata)


def test_real_provider_metadata_is_accepted_unless_it_holds_null():
    path = needs.shared_data("openid-federation/provider-discovery-documents.json")
    refused = []
    for name, document in json.loads(path.read_text()).items():
        try:
            assert metadata_read({"openid_provider": document}) == {"openid_provider": document}
        except BadInput:
            refused.append(name)
    assert [name.partition("-")[0] for name in refused] == ["entra", "entra"]


@pytest.mark.parametrize(
    ("types", "intermediate", "constraints"),
    [
        (
            ("openid_provider",),
            False,
            {"max_path_length": 0, "allowed_entity_types": ["openid_provider"]},
        ),
        (("federation_entity",), False, {"max_path_length": 0, "allowed_entity_types": []}),
        (("federation_entity",), True, None),
        (("federation_entity", "oauth_client"), True, {"allowed_entity_types": ["oauth_client"]}),
    ],
)
def test_a_statement_allows_only_what_was_approved(types, intermediate, constraints):
    content = Content(RP, key_set(), types, intermediate=intermediate)
    claims = statement_claims(
        issuer="https://ta.example", content=content, issued_at=1, expires_at=2
    )
    assert claims.get("constraints") == constraints
    assert "metadata" not in claims


@pytest.mark.parametrize(
    ("content", "codes"),
    [
        (Content(RP, entity_types=("oauth_client",), metadata={"federation_entity": {}}), []),
        (Content(RP), ["no_entity_type"]),
        (Content(RP, entity_types=("openid_rp",)), ["unknown_entity_type"]),
        (Content(RP, intermediate=True, metadata={"oauth_client": {}}), ["metadata_without_type"]),
    ],
)
def test_likely_slips_get_a_warning(content, codes):
    assert [finding.code for finding in content_advice(content)] == codes
