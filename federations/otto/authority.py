"""The tenant, as OTTO's Registration Authority."""

from typing import Any

from federations.models import Federation
from federations.otto.references import PATHS, VOCABULARY, collection_iri
from tenants.models import current_tenant

DISCOVERY_PATH = ".well-known/otto-configuration"
DISCOVERY_CONTEXT = "https://docs.kantarainitiative.org/otto/vocab-1.0"


def authority_iri() -> str:
    tenant = current_tenant()
    return tenant.url(f"/otto/registrationAuthority/{tenant.uid}")


def names_authority(reference: str) -> bool:
    tenant = current_tenant()
    urls = [tenant.url(path) for path in ("", f"/{DISCOVERY_PATH}", f"/otto/{DISCOVERY_PATH}")]
    return reference.removesuffix("/") in (tenant.uid, authority_iri(), *urls)


def authority_record() -> dict[str, Any]:
    tenant, federations = current_tenant(), collection_iri(Federation)
    uids = Federation.objects.order_by("pk").values_list("uid", flat=True)
    return {
        "@context": f"{VOCABULARY}#registration-authority",
        "@id": authority_iri(),
        "name": tenant.name,
        "url": tenant.issuer,
        "description": f"The Registration Authority of {tenant.name}",
        **{f"{model._meta.model_name}_endpoint": collection_iri(model) for model in PATHS},
        "registers": [f"{federations}/{uid}" for uid in uids],
    }
