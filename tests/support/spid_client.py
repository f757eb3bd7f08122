"""Run by spid-cie-oidc's own Python: builds the chain from a leaf to an anchor."""

import json
import sys

from django.conf import settings

settings.configure(HTTP_CLIENT_SYNC=True, USE_TZ=True)

from spid_cie_oidc.entity.trust_chain import TrustChainBuilder  # noqa: E402

builder = TrustChainBuilder(subject=sys.argv[1], trust_anchor=sys.argv[2])
builder.max_path_len = 3
try:
    builder.start()
except Exception as error:  # The client reports some failures by raising.
    print(json.dumps({"valid": False, "error": repr(error)}))
else:
    print(json.dumps({"valid": builder.is_valid, "metadata": builder.final_metadata}))
