"""Studies that are left alone: starting and ending one, a study for each night, schedules and status."""
