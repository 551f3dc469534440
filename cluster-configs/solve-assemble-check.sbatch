#!/usr/bin/env bash
# Solves with one solver on each core, assembles the proof, and checks the file that was written.
# RUN_DIR may be on a shared file system, or on each node's own disk. OPTIONs go to `solve`.
# usage: solve-assemble-check -- FORMULA RUN_DIR PROOF [OPTION]...
#SBATCH --job-name=proofloom-solve
#SBATCH --open-mode=append
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=64G
#SBATCH --time=04:00:00
set -euo pipefail
formula=${1:?FORMULA} run=${2:?RUN_DIR} proof=${3:?PROOF}
shift 3

# For mpirun, set PROOFLOOM_LAUNCHER='mpirun --bind-to none'.
read -ra launcher <<<"${PROOFLOOM_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"
# Some releases of SLURM do not pass this on to srun.
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

# The search gets three quarters of the job's time, so that the assembly and the check have the rest.
limit=()
end=${SLURM_JOB_END_TIME:-$(SLURM_TIME_FORMAT=%s squeue --noheader --format=%e --jobs="$SLURM_JOB_ID" || true)}
if [[ $end =~ ^[0-9]+$ && " $* " != *" --time-limit"* ]]; then
    limit=(--time-limit $(((end - $(date +%s)) * 3 / 4)))
fi

echo "Options for the search: ${limit[*]} $*"

# SLURM requeues a job whose node fails. With --resume, that job takes a run that had finished.
answer=$("${launcher[@]}" "${PROOFLOOM:-proofloom}" solve "$formula" --partials "$run" --resume \
    -o "$proof" --stats "$proof.json" "${limit[@]}" "$@")
echo "$answer"
if [[ $answer == *"s UNSATISFIABLE"* ]]; then
    # A job that was submitted from a step has that step's variables, so this could pass for one of its tasks.
    "${PROOFLOOM:-proofloom}" check "$formula" "$proof" --mpi off
fi
