"""Models in named variables: LP and MPS files, and dimod's constrained models."""
