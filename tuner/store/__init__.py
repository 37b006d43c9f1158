"""study.db: every outcome, kept by one writer."""
