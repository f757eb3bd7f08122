class BadInput(ValueError):
    """Outside input was refused. The message is for people, and never repeats a secret."""

    def __init__(self, message: str, *, code: str = "malformed") -> None:
        super().__init__(message)
        self.code = code
