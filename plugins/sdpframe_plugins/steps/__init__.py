"""Ways to improve an iterate: what tells the methods apart."""
