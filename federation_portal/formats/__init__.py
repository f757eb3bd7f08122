"""Where a language's dates are written otherwise than Django writes them."""
