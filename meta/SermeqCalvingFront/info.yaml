summary: >-
  SERMeQ's calving criterion on the raster of an ice-sheet model. From the host's thickness, bed,
  velocity and mass balance, it gives the calving rate at each grounded cell that touches the open
  ocean, and over the whole marine bed. With the closure no_inflow that rate is an upper bound. The
  criterion is that of Ultee and Bassis (2020), doi:10.1029/2020GL090213.
author: The sermeq developers
version: 0.2.0
license: MIT
