"""A batch script that submits itself again for the next night."""

import shlex

from tuner.overnight.schedule.job import Job


def text(job: Job) -> str:
    """The script. Its shell writes the log, since #SBATCH lines have their own rules for spaces and % in a path."""
    lines = [
        "#!/bin/sh",
        f"#SBATCH --job-name={job.name}",
        f"#SBATCH --begin={job.at:%H:%M}",
        f"#SBATCH --time={job.most_minutes // 60}:{job.most_minutes % 60:02d}:00",
        "#SBATCH --dependency=singleton",
        "#SBATCH --ntasks=1",
        f"#SBATCH --cpus-per-task={job.cores}",
        "#SBATCH --output=/dev/null",
        f"# Submit it once with sbatch. To end the series: scancel --name={job.name}",
        f"exec >> {shlex.quote(str(job.log))} 2>&1",
        'if [ -n "${SLURM_JOB_ID:-}" ]; then sbatch "$0"; fi',
        *(f"export {name}={shlex.quote(value)}" for name, value in job.environment.items()),
        f'exec {shlex.join(job.argv)} --jobs "${{SLURM_CPUS_PER_TASK:-{job.cores}}}"',
    ]
    return "\n".join([*lines, ""])
