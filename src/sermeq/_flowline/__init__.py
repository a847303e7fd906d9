"""A network's geometry, a glacier's state, and how it advances. It knows nothing of files.

Start with `glacier`. It holds the `records` that `stepping` takes through a step, in which `motion`
moves each front and `profile` computes the ice surface behind it.
"""
