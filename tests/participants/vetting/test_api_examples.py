"""Each read of Stepup's document, asked and answered as it shows.

An answer may hold more keys. Institutions come in lower case, a YubiKey in decimal, times in UTC.
"""

import json
from datetime import datetime

from participants.vetting.services.listings import identity_accredit
from participants.vetting.services.registering import email_verify, possession_prove
from participants.vetting.services.vetting import sraa_bootstrap
from tests.support.stepup_api import application
from tests.support.vetting import console, identity_at, institution_named, through, vet

SRAA, SMS = "c78240b1-612f-49b7-85b7-83eae5f63a85", "8b5cdd14-74b1-43a2-a806-c171728b1bf1"
YUBI, PHONE = "8fd69a41-0d37-4365-9e46-a6a4a70572af", "4984057f-5952-4a82-a77f-44bc9cd62ce4"
AT_IBUILDINGS = {"institution": "ibuildings", "email": "info@ibuildings.nl"}
SRAA_IDENTITY = AT_IBUILDINGS | {
    "id": SRAA,
    "name_id": "39ba648867aa14a873339bb2a3031791ef319894",
    "common_name": "SRAA Account",
    "preferred_locale": "en_GB",
}
SMS_IDENTITY = AT_IBUILDINGS | {
    "id": SMS,
    "name_id": "2592ab2afb52eea9a61f5db90febd631966d49f5",
    "common_name": "SMS Account",
    "preferred_locale": "nl_NL",
}
DESK = {"location": "Goeman Borgesiuslaat 77, Utrecht", "contact_information": "zie ibuildings.nl"}
UNVERIFIED = {"id": PHONE, "type": "sms", "second_factor_identifier": "+31 (0) 610101010"}


def shown(answer, example):
    """As much of the answer as the example has."""
    if isinstance(example, dict):
        return {name: shown(answer[name], example[name]) for name in example}
    if isinstance(example, list):
        return [shown(*pair) for pair in zip(answer, example, strict=True)]
    return answer


def page(*items, size=25):
    counts = {"total_items": len(items), "page": 1, "page_size": size}
    return {"collection": counts, "items": list(items)}


def created(institution, record):
    values = {name: record[name] for name in record if name not in ("id", "institution")}
    return identity_at(institution, external_id=record["id"], **values)


def proved(identity, external_id, type, identifier):
    values = {"external_id": external_id, "type": type, "identifier": identifier}
    return possession_prove(caller=through("ss", identity), identity=identity, **values)


def test_every_example(tenant, time_machine, subtests):
    reader = application("apireader")

    def answers(path, example):
        with subtests.test(path):
            answer = json.loads(reader.get(f"/stepup/{path}").getvalue())
            assert shown(answer, example) == example

    def at(clock):
        time_machine.move_to(datetime.fromisoformat(f"2015-06-17T{clock}+00:00"), tick=False)

    ibuildings, surfnet = institution_named("Ibuildings"), institution_named("SURFnet")
    answers("institution-listing", [{"name": "ibuildings"}, {"name": "surfnet"}])
    sraa, holder = created(ibuildings, SRAA_IDENTITY), created(ibuildings, SMS_IDENTITY)
    answers(f"identity/{SRAA}", SRAA_IDENTITY)
    for name in ("insitution", "Institution", "institution"):
        answers(f"identity/?{name}=Ibuildings", page(SMS_IDENTITY, SRAA_IDENTITY))

    sraa_bootstrap(caller=console(), identity=sraa, proof="ccccccbtbhnf")
    sraa.refresh_from_db()
    key = sraa.factors.get().external_id
    vetted = {"id": key, "type": "yubikey", "second_factor_identifier": "01906356"}
    answers(f"vetted-second-factor/{key}", vetted)
    answers(f"vetted-second-factors?identityId={SRAA}", page(vetted))
    answers(f"sraa/{sraa.name_id}", {"name_id": sraa.name_id})

    at("07:44:04")
    factor = proved(holder, PHONE, "sms", "+31 (0) 610101010")
    answers(f"unverified-second-factor/{PHONE}", UNVERIFIED)
    for query in ("", f"IdentityId={SMS}", f"identityId=&verificationNonce={factor.nonce}&p=1"):
        answers(f"unverified-second-factors?{query}", page(UNVERIFIED))

    at("08:06:08")
    factor = email_verify(caller=through("ss", holder), identity=holder, nonce=factor.nonce)
    verified = UNVERIFIED | {
        "registration_code": factor.registration_code,
        "identity_id": SMS,
        "institution": "ibuildings",
        "common_name": "SMS Account",
    }
    answers(f"verified-second-factor/{PHONE}", verified)
    answers(f"verified-second-factors?actorInstitution=Ibuildings&actorId={SRAA}", page(verified))

    at("10:02:22")
    vet(factor, sraa)
    candidate = {name: SMS_IDENTITY[name] for name in (*AT_IBUILDINGS, "common_name", "name_id")}
    candidate["identity_id"] = SMS
    answers(f"ra-candidate/{SMS}", candidate)
    answers("ra-candidate?institution=Ibuildings&commonName=SMS&email=", page(candidate))
    entries = [
        {
            "actor_id": by.external_id,
            "actor_institution": "ibuildings",
            "actor_common_name": by.common_name,
            "identity_id": SMS,
            "identity_institution": "ibuildings",
            "second_factor_id": PHONE,
            "second_factor_type": "sms",
            "second_factor_identifier": "+31 (0) 610101010",
            "action": action,
            "recorded_on": f"2015-06-17T{clock}+00:00",
        }
        for by, action, clock in [
            (holder, "possession_proven", "07:44:04"),
            (holder, "email_verified", "08:06:08"),
            (sraa, "vetted", "10:02:22"),
        ]
    ]
    log = f"audit-log/second-factors?institution=Ibuildings&identityId={SMS}"
    answers(f"{log}&orderBy=recordedOn&orderDirection=asc", page(*entries))

    identity_accredit(caller=console(), identity=sraa, ra_institution=ibuildings, role="ra", **DESK)
    named = {"institution": "ibuildings", "common_name": "SRAA Account"}
    authority = {"id": SRAA, "attributes": named | DESK | {"is_raa": True, "is_sraa": True}}
    answers(f"registration-authority/{SRAA}", authority)
    answers("registration-authority?institution=Ibuildings", authority | page(authority))
    listing = named | DESK | AT_IBUILDINGS | {"identity_id": SRAA, "role": "ra"}
    answers(f"ra-listing/{SRAA}", listing)
    answers(
        "ra-listing?institution=Ibuildings&orderBy=commonName&orderDirection=asc",
        page(listing, size=1000),
    )

    yubi = identity_at(surfnet, external_id=YUBI, common_name="Yubi", email="info@ibuildings.nl")
    row = {
        "id": "45b8220b-0ac2-43da-88ce-ecd0d1e9ce2f",
        "type": "yubikey",
        "second_factor_id": "02513949",
        "status": "unverified",
        "identity_id": YUBI,
        "name": "Yubi",
        "document_number": None,
        "email": "info@ibuildings.nl",
        "actorInstitution": "ibuildings",
        "institution": "surfnet",
    }
    proved(yubi, row["id"], "yubikey", "02513949")
    answers(f"ra-second-factors?actorId={SRAA}&institution=SURFnet&name=&type=", page(row))
    row["actorInstitution"] = "surfnet"
    answers("ra-second-factors?institution=SURFnet", page(row))
    answers("ra-second-factors-export?actorInstitution=SURFnet", [row])
