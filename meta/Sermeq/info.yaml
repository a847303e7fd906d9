summary: >-
  SERMeQ gives a physical upper bound on the retreat of a tidewater glacier, and on its contribution
  to sea level. It treats the glacier as a network of perfectly plastic flowlines, each of which
  ends in a cliff at the yield thickness. The model is that of Ultee and Bassis (2020),
  doi:10.1029/2020GL090213.
author: The sermeq developers
version: 0.2.0
license: MIT
