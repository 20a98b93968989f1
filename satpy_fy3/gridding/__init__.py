"""Grid many swaths to one area, in memory.

A granule goes through these steps:

1. `gridder` checks the request. Among the granule's selected lines, it marks those that another file may repeat.
2. `binning` runs in a thread or on a cluster. It finds each sample's cell, and reduces the values to
   `statistics` for those cells. Lines that another file may repeat come back as single observations instead.
3. `overlaps` knows which lines each variable holds. Of a line that two files have, it keeps one copy.
4. `gridder` turns the running statistics into a Scene.
"""
