"""The SCPI front end: IEEE 488.2 syntax and status over the bench."""
