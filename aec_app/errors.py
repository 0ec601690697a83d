"""The one kind of error that users see."""


class Refusal(Exception):
    """Work that cannot be done. The message is one line that names the cause and the way out."""
