"""The report's tables, for its page and its workbook alike."""
