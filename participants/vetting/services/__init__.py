"""Each takes a Caller, and checks it with `authority_require`."""
