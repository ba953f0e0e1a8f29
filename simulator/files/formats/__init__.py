"""One module for each file format. Each gives `Cells`: columns of text under their headers."""
