"""What other models take from us, each in its own form.

Start with `oggm`, the calving law of OGGM's flowline models. `igm` is a process for IGM. `_mask`
writes retreat masks, and `_rates` files of rates. `_native` holds the sources for hosts in C, C++
and Fortran.
"""
