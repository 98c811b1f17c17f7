"""How an observation scatters about the latent surface."""
