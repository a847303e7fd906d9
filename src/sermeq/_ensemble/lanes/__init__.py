"""Many members of one network, advanced side by side: one to each lane of a SIMD register.

Start with `members`. It takes a block of members through time, and `fronts` moves each branch's
fronts by the equation of a single run, in `_flowline.law`.
"""
