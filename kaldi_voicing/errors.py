"""The exceptions of the package. A tool prints one as a single ERROR line."""


class VoicingError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(VoicingError, ValueError):
    """A file, a table entry or an array cannot be used."""


class OptionError(VoicingError, ValueError):
    """An option or an argument has a value that cannot be used."""


class VoicingWarning(UserWarning):
    """The input can be used, but is probably not what the caller meant."""
