"""Many outlet glaciers beneath the raster of an ice-sheet model that does not resolve their fjords.

Start with `model`. It advances each outlet's network of flowlines, and `placement` puts their loss
of ice on the raster. `component` is its Basic Model Interface, and `commands` runs it alone.
"""
