"""What the package raises and warns with."""


class SurrogateError(ValueError):
    """A space, a data set or a question that cannot be used. The message gives the remedy."""


class SurrogateWarning(UserWarning):
    """An answer that deserves less trust than usual."""
