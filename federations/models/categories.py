"""Entity categories and Sirtfi. One grant is published as a SAML attribute and as a trust mark."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from entities.saml.categories import ASSURANCE, HOLDS, STANDARD_LABELS, SUPPORTS, Label
from federations.models.federations import Federation
from federations.models.links import Registration
from federations.models.marks import TrustMark
from tenants.access.models import Attributed
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, iri_check, line_check, name_check


class Category(PublicRecord, TenantRecord):
    """An attribute value that an entity has only by the federation's grant."""

    class Attribute(models.TextChoices):
        HELD = HOLDS, _("A category that an entity holds")
        SUPPORTED = SUPPORTS, _("A category that an IdP supports")
        CERTIFIED = ASSURANCE, _("An assurance certification")

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="categories", db_index=False
    )
    name = models.CharField(_("name"), max_length=MAX_NAME_LENGTH, validators=[name_check])
    attribute = models.CharField(_("SAML attribute"), max_length=100, choices=Attribute)
    value = models.CharField(
        _("attribute value"), max_length=MAX_URL_LENGTH, validators=[line_check, iri_check]
    )
    mark_type = models.CharField(
        _("trust mark type"),
        max_length=MAX_URL_LENGTH,
        blank=True,
        validators=[line_check, iri_check],
        help_text=_("Left empty, a grant brings no trust mark."),
    )

    class Meta:
        verbose_name = _("category")
        verbose_name_plural = _("categories")
        constraints = [
            models.UniqueConstraint(
                fields=["federation", "attribute", "value"], name="category_unique"
            ),
            models.UniqueConstraint(
                fields=["federation", "mark_type"],
                condition=~models.Q(mark_type=""),
                name="one_category_for_a_mark",
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def label(self) -> Label:
        return Label(self.attribute, self.value)

    @property
    def is_standard(self) -> bool:
        return self.label in STANDARD_LABELS


class CategoryGrant(PublicRecord, Attributed, TenantRecord):
    """Withdrawing it deletes the row, and the audit log keeps the rest."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="category_grants")
    category = models.ForeignKey(Category, models.CASCADE, related_name="grants")
    registration = models.ForeignKey(
        Registration, models.CASCADE, related_name="category_grants", db_index=False
    )
    mark = models.OneToOneField(TrustMark, models.SET_NULL, null=True, related_name="grant")
    evidence = models.TextField(_("evidence"), blank=True)
    review_on = models.DateField(_("review on"), null=True)

    class Meta:
        verbose_name = _("category grant")
        verbose_name_plural = _("category grants")
        constraints = [
            models.UniqueConstraint(fields=["registration", "category"], name="grant_unique")
        ]

    def __str__(self) -> str:
        return f"{self.category}: {self.registration.any_identifier}"
