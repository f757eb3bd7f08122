from django.db import models
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from entities.openid.statements import CONFIGURATION_PATH
from tenants.keys.models import KeyRing
from tenants.models import PublicRecord, TenantRecord, current_tenant


class HostedEntity(PublicRecord, TenantRecord):
    """An entity whose federation key the portal holds, and whose configuration it publishes."""

    entity = models.OneToOneField(
        Entity, models.CASCADE, related_name="hosting", verbose_name=_("entity")
    )
    key_ring = models.OneToOneField(KeyRing, models.RESTRICT, related_name="+")

    class Meta:
        verbose_name = _("hosted entity")
        verbose_name_plural = _("hosted entities")

    def __str__(self) -> str:
        return str(self.entity)

    @property
    def address(self) -> str:
        """The identifier of an entity that brings none of its own."""
        return current_tenant().url(f"/hosted/{self.uid}")

    @property
    def configuration_url(self) -> str:
        return self.address + CONFIGURATION_PATH
