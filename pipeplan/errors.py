"""The errors that a user can cause, and so can mend."""


class PipeplanError(Exception):
    """Its message names the cause and what to try next; the command line prints it without a traceback."""


class ConfigError(PipeplanError):
    """The config file is missing, malformed or asks for something impossible."""


class DataError(PipeplanError):
    """A source cannot be read as it stands. Trying again will not help."""


class ParameterError(PipeplanError, ValueError):
    """A model was given an impossible parameter, which the message names."""


class FitError(PipeplanError):
    """The records support no estimate, or the optimiser found none."""
