summary: >-
  Any number of SERMeQ's outlet glaciers, each a network of flowlines, beneath the raster of an
  ice-sheet model whose cells are wider than fjords. They take the mass balance, the ocean and the
  bed's change from that raster, and return their loss of ice on it. The model is that of Ultee and
  Bassis (2020), doi:10.1029/2020GL090213.
author: The sermeq developers
version: 0.2.0
license: MIT
