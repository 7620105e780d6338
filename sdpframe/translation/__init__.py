"""What the interfaces to modelling languages share: stating a program, solving it, naming it."""
