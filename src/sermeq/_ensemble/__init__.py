"""Many runs of one network, or of a traced folder, over draws of the uncertain inputs.

Start with `experiment`, which makes a `plan` and runs its `members` in chunks. `lanes` advances a
block of members side by side.
"""
