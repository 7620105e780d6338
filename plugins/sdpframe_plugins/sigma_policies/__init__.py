"""Rules for the penalty σ."""
