"""Gives an actor the level of the vetted factor that they have just used, and asks for it."""
