"""The fields of a prediction, from any mixture."""
