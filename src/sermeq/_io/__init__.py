"""Files: configs, tables, results and saved states. Nothing here steps a model."""
