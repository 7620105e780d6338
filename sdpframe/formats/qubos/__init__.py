"""QUBOs, in files and in the objects that users hold."""
