"""The Basic Model Interface components, and how they are served and checked. They hold no physics.

Start with `component`, which gives the BMI's functions from a table of variables. `sermeq` and
`calving_front` each supply a model, and choose their variables through `variable`.
"""
