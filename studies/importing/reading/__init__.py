"""The first stage of an import: from a service's files to calls, sites and zones."""
