"""Step lengths along a direction."""
