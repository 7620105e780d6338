"""Tables, in files and frames alike: of pairs, points and constraints, and matrices."""
