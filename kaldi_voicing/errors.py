"""The exceptions of the package. A tool prints one as a single ERROR line."""


class VoicingError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(VoicingError, ValueError):
    """A file, a table entry or an array cannot be used."""


class OptionError(VoicingError, ValueError):
    """An option or an argument has a value that cannot be used."""


class VoicingWarning(UserWarning):
    """The input can be used, but is probably not what the caller meant."""


class PassedOver(VoicingWarning):
    """A recording of a corpus is bad. A tool does the rest, and then ends with status 1."""


class naming:
    """Start the message of any failure to read with `name`, a file or an utterance.

    The failure leaves as an InputError. A failure to write is not the input's, and passes.
    """

    __slots__ = ("_name",)

    def __init__(self, name: object) -> None:
        self._name = name

    def __enter__(self) -> None:
        return None

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if isinstance(error, InputError):
            raise type(error)(f"{self._name}: {error}") from None
        if isinstance(error, OSError) and not isinstance(error, (VoicingError, BrokenPipeError)):
            raise InputError(f"{self._name}: {error.strerror or error}") from None
