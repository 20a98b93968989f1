"""The readers' YAML, checked against a schema, and the product that each file name belongs to."""
