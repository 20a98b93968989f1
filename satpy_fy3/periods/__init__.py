"""Keep the outputs of days, months and other periods up to date.

The rule is that a period's output holds every observation that it has ever been given, each once.

1. `running` sorts the `inputs` of a `request` into periods, and locks one period at a time.
2. `naming` finds the output that each file belongs in.
3. `updating` collects the facts about that output and its files, and carries out what the `planner` decides.
4. `context` does the gridding and the writing. It is imported only when there is work to do.

`days` takes daily outputs as inputs, and `cluster` gives whole periods to workers.
"""
