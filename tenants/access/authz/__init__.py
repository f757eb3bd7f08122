"""The Authorization API. Each of its conventions is one module, and `base` joins them."""
