"""From maps to scored simulations of many glaciers."""
