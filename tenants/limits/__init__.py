"""Rate limits on the APIs and on fetches. Those on signing in are allauth's, in `signin`."""
