"""Evidence for a verdict on the small parts of a problem, found apart from the solve."""
