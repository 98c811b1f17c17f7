"""Plain frozen results, and what follows from them: predictions, trees, traces, diagnostics."""
