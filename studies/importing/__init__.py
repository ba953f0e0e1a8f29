"""`ambulab import`: a region, a report and a starter study from a service's own files."""

from studies.importing.importing import Imported, import_region

__all__ = ["Imported", "import_region"]
