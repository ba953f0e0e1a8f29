"""Where things are: from columns and polygons in any coordinate system to one flat map."""
