"""Many members of one network, advanced side by side: one to each lane of a SIMD register.

A front's motion and a profile are each a chain of sums, of which each waits for the last. So the
lanes hold many chains, and use the single run's own kernels. The power in the ocean's melt is
summed as a series, since a call to the maths library takes only one front.

Start with `members`. It takes a block of members through time, and `fronts` moves each branch's
fronts by the equation of a single run, in `_flowline.law`.
"""
