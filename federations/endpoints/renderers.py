import json
import secrets
from itertools import chain
from typing import Any

from rest_framework.renderers import JSONRenderer


class TokenRenderer(JSONRenderer):
    """JSON in which bytes are a JWT of ours, and go in as they are.

    Such a token holds nothing to escape, and looking for it took half of a page's time.
    """

    def render(self, data: Any, *args: Any, **kwargs: Any) -> bytes:
        if data is None:
            return b""
        tokens: list[bytes] = []
        gap = secrets.token_hex(16)  # Random, so that no member's text can pose as one.

        def set_aside(token: bytes) -> str:
            tokens.append(token)
            return gap

        text = json.dumps(data, default=set_aside, separators=(",", ":"), allow_nan=False)
        parts = text.encode().split(gap.encode())
        return b"".join(chain.from_iterable(zip(parts, [*tokens, b""], strict=True)))
