"""A granule's datasets and composites as plain arrays."""
