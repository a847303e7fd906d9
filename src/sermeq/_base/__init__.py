"""What every folder uses: errors, limits, numbers and their units, the clock, and rasters.

Start with `errors`: an `InputError` is the one line that a user sees.
"""
