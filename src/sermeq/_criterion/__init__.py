"""The bound on calving at a host's own cells or points.

Start with `points`, which applies the equation. `bound` offers it as a plain function, and
`calving_front` on a raster, where `cells` finds the fronts and `diagnostics` warns of suspect ones.
`resolution` warns of fjords that it hides, and `moving_front` moves its fronts through a step.
`field` applies it to the whole marine bed, and `calving_field` offers that as a plain function.
"""
