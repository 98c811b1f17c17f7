"""A `Member` predicts by itself, and a `Mixture` of members has the same methods.

Both take coded points with no missing value, and answer in the user's units.
"""
