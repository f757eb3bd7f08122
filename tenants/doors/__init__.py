"""The only code that fetches, or reads a JWK or JWS. Plain data in and out, no Django."""
