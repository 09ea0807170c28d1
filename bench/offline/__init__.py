"""Compiles a study for graphics cards, and counts what they would execute. No card is needed."""
