"""One file as physical values, for each kind of product."""
