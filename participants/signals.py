"""How this package tells higher ones. Each is sent in the transaction of its change."""

from django.dispatch import Signal

# With `participants`. A receiver may refuse by ValidationError.
participants_deleting = Signal()
