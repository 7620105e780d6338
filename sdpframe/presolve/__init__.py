"""The set-up that depends on the constraints alone: dependent rows, slacks and units."""
