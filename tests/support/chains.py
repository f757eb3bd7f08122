"""Entities with keys of their own, which sign what a test tells them to."""

import json
import time

from joserfc import jws

from tests.support.jose import configuration, key_set, new_key


def signed(key, typ, **claims):
    """A claim given as None is left out."""
    payload = json.dumps({name: value for name, value in claims.items() if value is not None})
    header = {"alg": key.alg, "kid": key.kid} | ({"typ": typ} if typ else {})
    return jws.serialize_compact(header, payload, key, algorithms=[key.alg])


class Party:
    def __init__(self, identifier):
        self.identifier, self.key = identifier, new_key()

    @property
    def jwks(self):
        return key_set(self.key)

    def configuration(self, **claims):
        return configuration(self.identifier, self.key, **claims)

    def statement(self, about, **claims):
        about = {"sub": about.identifier, "jwks": about.jwks, "metadata": None}
        return configuration(self.identifier, self.key, **about | claims)

    def mark(self, subject, mark_type, typ="trust-mark+jwt", **claims):
        own = {"iss": self.identifier, "sub": subject, "iat": int(time.time())}
        return signed(self.key, typ, trust_mark_type=mark_type, **own | claims)
