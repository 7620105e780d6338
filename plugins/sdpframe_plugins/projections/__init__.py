"""Ways to split W into X and Z."""
