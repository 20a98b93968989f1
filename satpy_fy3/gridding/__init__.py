"""Many swaths to one grid, in memory.

One granule's way through:

1. `gridder` checks the request. `variables` looks up the datasets, and `recipes` the composites among them.
2. `lines` gives each scan line a time. The gridder marks the lines in the time window, and among them those that
   another file may repeat.
3. `scheduling` runs `binning` on the granule, in a thread or on a cluster. That reads the coordinates, has `placing`
   find each sample's cell, and reduces the values to `statistics` for the cells touched. Lines that another file may
   repeat are not reduced: they come back as single observations.
4. `overlaps` adds both to each variable's running statistics. It knows which lines those hold, and of a line that two
   files have, it takes one copy. For the means of several channels, `channel_means` does the adding.
5. `result` turns the running statistics into a Scene.

`kernels` has the compiled inner loops.
"""
