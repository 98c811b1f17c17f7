"""A model of some data, as the core reads it, and the layout of its samples."""
