"""Changes to a region and its fleet that need no file to be edited."""
