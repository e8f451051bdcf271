"""A bench instrument for Intersil LED backlight drivers."""

__version__ = "0.1.0"
