"""A reader's YAML and a file become a granule. Nothing here imports Satpy."""
