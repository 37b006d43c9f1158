"""A batch script that submits itself again for the next night."""

import shlex

from tuner.overnight.schedule.job import Job

_RESUBMISSION = r"""
# Options that were given to sbatch hold for one job alone, so each job passes its own on.
resubmit() {
  job=$(scontrol show job "$SLURM_JOB_ID")
  shown() { printf '%s\n' "$job" | tr ' ' '\n' | sed -n "s/^$1=//p" | head -n 1; }
  for option in "job-name=${SLURM_JOB_NAME:-}" "partition=${SLURM_JOB_PARTITION:-}" "account=${SLURM_JOB_ACCOUNT:-}" \
    "qos=${SLURM_JOB_QOS:-}" "reservation=${SLURM_JOB_RESERVATION:-}" "cpus-per-task=${SLURM_CPUS_PER_TASK:-}" \
    "mem=${SLURM_MEM_PER_NODE:-}" "mem-per-cpu=${SLURM_MEM_PER_CPU:-}" "time=$(shown TimeLimit)" \
    "constraint=$(shown Features)" "nodelist=$(shown ReqNodeList)" "exclude=$(shown ExcNodeList)" \
    "licenses=$(shown Licenses)" "gres=$(shown TresPerNode | sed 's|gres[:/]||g')" \
    "mail-user=$(shown MailUser)" "mail-type=$(shown MailType)"; do
    case ${option#*=} in '' | '(null)') ;; *) set -- "$@" "--$option" ;; esac
  done
  case $(shown Nice) in '' | 0) ;; *) set -- "$@" "--nice=$(shown Nice)" ;; esac
  case $(shown OverSubscribe) in NO) set -- "$@" --exclusive ;; esac
  case $(shown Requeue) in 0) set -- "$@" --no-requeue ;; esac
  sbatch "$@" "$0" || { echo "The next night is submitted without this job's options."; sbatch "$0"; }
}
# A requeued job starts again from the top, and has usually submitted the next night already.
has_no_successor() {
  [ "${SLURM_RESTART_COUNT:-0}" = 0 ] ||
    { waiting=$(squeue -h -t pending -u "$(id -un)" -n "${SLURM_JOB_NAME:-}") && [ -z "$waiting" ]; }
}
if [ -n "${SLURM_JOB_ID:-}" ] && has_no_successor; then resubmit; fi
"""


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
        _RESUBMISSION,
        *(f"export {name}={shlex.quote(value)}" for name, value in job.environment.items()),
        f'exec {shlex.join(job.argv)} --jobs "${{SLURM_CPUS_PER_TASK:-{job.cores}}}"',
    ]
    return "\n".join([*lines, ""])
