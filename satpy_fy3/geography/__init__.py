"""Areas, coastlines and the land mask."""
