"""Studies that are left alone: promotion, a study for each night, schedules, notices and status."""
