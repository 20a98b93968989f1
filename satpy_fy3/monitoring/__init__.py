"""An instrument's health: its measures, their history, its problems and their page."""
