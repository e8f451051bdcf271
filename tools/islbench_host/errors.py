"""Errors that the command line shows as one line, without a traceback."""


class HostError(Exception):
    """Something that the user can mend. The message says how."""
