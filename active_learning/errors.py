"""What the package raises when a study cannot go on for a reason that the user can mend."""


class StudyError(ValueError):
    """A study cannot start or go on. The message gives the cause and the remedy."""
