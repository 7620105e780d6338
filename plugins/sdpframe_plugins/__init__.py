"""The algorithms that come with sdpframe, written as any other plugin would be."""
