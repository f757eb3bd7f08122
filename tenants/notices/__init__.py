"""Mail about a change. It is stored in that change's transaction, and sent by a worker."""
