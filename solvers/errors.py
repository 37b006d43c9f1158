"""The error that reaches users as a message, without a traceback."""


class SolverInputError(ValueError):
    """A formula, a file or a setting is wrong. The message names the cause and the remedy."""


class NotDimacsError(SolverInputError):
    """A file is of another kind altogether, as opposed to a damaged formula."""
