"""What every folder uses: errors, the table of variables, units, the clock, and rasters.

Start with `errors`: an `InputError` is the one line that a user sees. `variables` is the table.
"""
