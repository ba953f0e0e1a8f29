"""The third stage of an import: the fitted region against the log."""
