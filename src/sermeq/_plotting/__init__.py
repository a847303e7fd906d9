"""The colours, fonts and layout that every figure and the hindcast's report share, in `style`."""
