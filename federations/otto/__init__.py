"""The OTTO API. `kinds` describes its five types, and the rest serves any type so described."""
