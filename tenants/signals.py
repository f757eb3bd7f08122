"""How this package tells higher ones. Each is sent in the transaction, and the tenant's scope."""

from django.dispatch import Signal

# With `actor` and `keys_changed`. A receiver may refuse by ValidationError.
props_replaced = Signal()

# With `actor`.
tenant_enabled = Signal()

# With `entries`, which are of one change.
audit_stored = Signal()
