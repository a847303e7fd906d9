"""A network's geometry, a glacier's state, and how it advances. Knows nothing of files or BMI."""
