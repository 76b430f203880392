"""Readers. Each module that has `FORMAT`, `recognises` and `read` is one, and is found by `open_scene`."""
