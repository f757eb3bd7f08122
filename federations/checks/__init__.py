"""How a federation weighs, waives and keeps track of the checks in `entities.checks`."""
