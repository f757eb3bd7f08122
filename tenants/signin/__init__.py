"""How people sign in: passwords, second factors, a tenant's own provider, and invitations."""
