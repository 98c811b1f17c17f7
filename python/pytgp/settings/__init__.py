"""The arguments of a fit, checked once into frozen values that then travel.

`Params` is the prior, `Schedule` the rounds, `Outputs` what is wanted, `Resources` where it runs.
"""
