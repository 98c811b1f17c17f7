"""What calls the models: cross-validation, design, the optimiser, `sens` and the regressor."""
