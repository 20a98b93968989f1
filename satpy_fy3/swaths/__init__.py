"""Which observations a request selects, and their values. Every task gets its observations here.

1. `selection.Selection` holds the keywords that the public functions share. It drops files by their names, opens the
   others, and keeps the best copy of each granule. The result is a `selection.Swaths`.
2. `shares` gives each line in the time window to one file, by the ranking in `lines`.
3. `Swaths.map` runs a task's work on each `swath.Swath`, on the threads or the cluster of `scheduling.Workers`.

The other rules that tasks share are here too: `averaging`, `passes`, and the searches `nearest` and `point_index`.
"""
