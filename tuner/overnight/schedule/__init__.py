"""`tuner schedule`: one job, written for cron, systemd or SLURM."""
