"""How this package tells the parts of it that keep records of their own."""

from django.dispatch import Signal

# Sent by Participant in the transaction of a merge, just before `source` is deleted. With `actor`,
# `source`, `target`, and `keeps_people`, which is false if the people of `source` gain no rights.
participants_merging = Signal()
