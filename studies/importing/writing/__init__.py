"""The last stage of an import: the region's folder, its report and a starter study."""
