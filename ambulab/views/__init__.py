"""Results as the commands show them: tables, sentences, figures and JSON."""
