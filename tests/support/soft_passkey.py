"""A passkey in software, which answers a challenge as a browser would."""

import json
import os

from allauth.mfa.webauthn.internal.auth import WebAuthn
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from fido2.cose import ES256
from fido2.utils import sha256, websafe_encode
from fido2.webauthn import (
    AttestationObject,
    AttestedCredentialData,
    AuthenticatorData,
    CollectedClientData,
)

from tests.support.records import ISSUER

_HOST_HASH = sha256(b"localhost")
_PRESENT_AND_VERIFIED = AuthenticatorData.FLAG.UP | AuthenticatorData.FLAG.UV


def client_data(type, options, **members):
    """What a browser says of the tenant's own page, unless `members` say otherwise."""
    usual = {"type": type, "challenge": options["publicKey"]["challenge"], "origin": ISSUER}
    return CollectedClientData(json.dumps(usual | members).encode())


class SoftPasskey:
    def __init__(self, account):
        self.key, raw_id = ec.generate_private_key(ec.SECP256R1()), os.urandom(16)
        self.id = websafe_encode(raw_id)
        public = ES256.from_cryptography_key(self.key.public_key())
        data = AuthenticatorData.create(
            _HOST_HASH,
            _PRESENT_AND_VERIFIED | AuthenticatorData.FLAG.AT,
            0,
            AttestedCredentialData.create(bytes(16), raw_id, public),
        )
        credential = self._credential(
            clientDataJSON=CollectedClientData.create("webauthn.create", b"challenge", ISSUER),
            attestationObject=AttestationObject.create("none", data, {}),
        )
        self.authenticator = WebAuthn.add(account, "Passkey", credential).instance

    def answer(self, options, **members):
        client = client_data("webauthn.get", options["request_options"], **members)
        data = AuthenticatorData.create(_HOST_HASH, _PRESENT_AND_VERIFIED, 0)
        signature = self.key.sign(data + client.hash, ec.ECDSA(SHA256()))
        return json.dumps(
            self._credential(clientDataJSON=client, authenticatorData=data, signature=signature)
        )

    def _credential(self, **response):
        encoded = {name: websafe_encode(value) for name, value in response.items()}
        return {"id": self.id, "rawId": self.id, "type": "public-key", "response": encoded}
