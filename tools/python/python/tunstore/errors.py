"""The exceptions that tunstore adds to Python's own."""


class DamagedArchiveError(Exception):
    """Part of an archive fails its checksum. Other documents may still be read."""


class ArchiveChangedError(Exception):
    """An archive's file has other content than when it was opened or pickled."""


class InputError(ValueError):
    """A record cannot be read or stored, or its id is repeated. Nothing was written."""


class PassageError(ValueError, IndexError):
    """A passage starts past the end of its field or of itself, or counts characters in what is not UTF-8."""
