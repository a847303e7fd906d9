"""One glacier, from its config to its results, its saved state and its figure.

Start with `commands.run`. It reads a `config`, from which `start` builds a glacier.
"""
