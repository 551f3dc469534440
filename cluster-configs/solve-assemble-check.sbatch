#!/usr/bin/env bash
# Solves with one solver on each core, assembles the proof, and checks the file that was written.
# RUN_DIR may be on a shared file system, or on each node's own disk. OPTIONs go to `solve`.
# usage: solve-assemble-check -- FORMULA RUN_DIR PROOF [OPTION]...
#SBATCH --job-name=proofloom-solve
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
set -euo pipefail
formula=${1:?FORMULA} run=${2:?RUN_DIR} proof=${3:?PROOF}
shift 3

# For mpirun, set PROOFLOOM_LAUNCHER='mpirun --bind-to none'.
read -ra launcher <<<"${PROOFLOOM_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"
# Some releases of SLURM do not pass this on to srun.
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

answer=$("${launcher[@]}" "${PROOFLOOM:-proofloom}" solve "$formula" --partials "$run" -o "$proof" --stats "$proof.json" "$@")
echo "$answer"
if [[ $answer == *"s UNSATISFIABLE"* ]]; then
    "${PROOFLOOM:-proofloom}" check "$formula" "$proof"
fi
