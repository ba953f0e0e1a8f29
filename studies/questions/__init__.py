"""Questions that a finished run answers without a new study."""
