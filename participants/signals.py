"""How this package tells higher ones. Each is sent in the transaction of its change."""

from django.dispatch import Signal

# With `participants`. A receiver may refuse by ValidationError.
participants_deleting = Signal()

# With `actor`, `participant` and `changes`, which has `old` and `new` for each changed field that
# says which body it is. A receiver may refuse by ValidationError.
participant_identity_changed = Signal()
