"""Which inputs matter: posterior Sobol' indices and main effects (Gramacy and Taddy 2010)."""
