"""The two ways in which hydro says no."""


class SetupError(ValueError):
    """Bad input. The message names the cause and the mend, one problem a line."""


class RunError(RuntimeError):
    """A run that could not go on. The message says where it failed and what to try."""
