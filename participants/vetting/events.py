"""How vetting names its entries in the audit log."""

from django.utils.translation import gettext_lazy as _

AUDIT_PREFIX = "vetting."

# What a person's log shows. Their name, address and language are no matter for the desk.
EVENT_LABELS = {
    "possession_proven": _("Registered"),
    "email_verified": _("Confirmed by mail"),
    "vetted": _("Vetted"),
    "vetted_possession_unknown": _("Vetted, without a desk seeing it used"),
    "bootstrapped": _("Vetted on the command line"),
    "revoked": _("Revoked"),
    "revoked_by_ra": _("Revoked by an authority"),
    "accredited_as_ra": _("Accredited as an RA"),
    "accredited_as_raa": _("Accredited as an RAA"),
    "appointed_as_ra": _("Appointed as an RA"),
    "appointed_as_raa": _("Appointed as an RAA"),
    "retracted_as_ra": _("Role retracted"),
}
