summary: A mass balance that grows with height, in a warming climate.
version: '1.0'
