"""How signing in tells higher packages. Each is sent in the transaction of its change."""

from django.dispatch import Signal

# With `invitation`, and the person who accepted it as `actor`.
invitation_accepted = Signal()
