"""Trust marks: their types, and granting, renewing and revoking them."""
