"""The rows that are fitted. Nothing here knows of a model."""
