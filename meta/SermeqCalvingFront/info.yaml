summary: >-
  SERMeQ's calving criterion on the raster of an ice-sheet model. From the host's thickness, bed,
  velocity and mass balance, it gives an upper bound on the calving rate at each grounded cell that
  touches the open ocean. The bound is that of Ultee and Bassis (2020), doi:10.1029/2020GL090213.
author: The sermeq developers
version: 0.1.0
license: MIT
