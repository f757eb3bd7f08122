"""The Stepup Middleware API, under /stepup/."""
