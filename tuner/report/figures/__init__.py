"""The report's figures. Each is drawn once, for the page and for files alike."""
