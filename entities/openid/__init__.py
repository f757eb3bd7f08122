"""OpenID Federation 1.1, to which a bare § refers. Plain data in and out, no Django."""
