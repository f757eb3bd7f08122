"""The organisations that take part in federations."""
