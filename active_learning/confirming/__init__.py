"""Fresh simulation of the search's finalists: screening, racing and measuring them."""
