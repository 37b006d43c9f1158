"""What the runs of a study show. tuned.json, the terminal and the report all draw on this."""
