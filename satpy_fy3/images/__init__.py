"""Maps of files and Scenes: `draw` and `save_images`."""
