"""The arguments of a fit, checked once into frozen values that then travel.

`Params` is the model, `Schedule` the rounds, `Outputs` what is wanted, `Resources` where it runs.
"""
