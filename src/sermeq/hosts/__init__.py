"""Adapters for models that have a plug-in point of their own. One module for each host."""
