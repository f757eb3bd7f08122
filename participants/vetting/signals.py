"""How vetting tells higher packages. Each is sent in the transaction of its change."""

from django.dispatch import Signal

# With `actor`, and the `traces` that must leave the receiver's records.
person_forgetting = Signal()
