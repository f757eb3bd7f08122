"""Who holds each second factor, because a registration authority has checked."""
