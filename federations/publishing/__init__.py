"""Signs, stores, refreshes and serves documents."""
