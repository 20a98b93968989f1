"""Keeping periods' outputs up to date.

The rule: a period's output holds every observation that it has ever been given, each once.

`producing` sorts the `inputs` into `periods`, has `naming` find each one's output, and compares that output's record
with the `request`. So far nothing heavy is imported. Only if something is new does `updating` take over: it adds to
the output's stored state, or makes the output again if `coverage` shows that nothing would be lost.
"""
