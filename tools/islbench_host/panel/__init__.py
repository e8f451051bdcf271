"""The front panel. Only this package imports Textual."""
