"""One box that finds a record by whatever an operator has in hand, within their grants."""
