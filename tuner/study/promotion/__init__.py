"""`--promote`: a file that holds the live configuration, and is replaced only by a better one."""
