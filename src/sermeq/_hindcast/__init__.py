"""From maps to scored simulations of many glaciers, and the report on them.

Start with `experiment`, which makes a `plan` and hands each `glacier` to a worker process.
`tracing` and `scores` are the numerics, and know nothing of files.
"""
