#!/usr/bin/env bash
# Assembles a run that is on a shared file system. Any number of nodes will do.
# usage: assemble-shared -- FORMULA RUN_DIR PROOF [OPTION]...
#SBATCH --job-name=proofloom-assemble
#SBATCH --open-mode=append
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=02:00:00
set -euo pipefail
formula=${1:?FORMULA} run=${2:?RUN_DIR} proof=${3:?PROOF}
shift 3

# For mpirun, set PROOFLOOM_LAUNCHER='mpirun --bind-to none'.
read -ra launcher <<<"${PROOFLOOM_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"
# Some releases of SLURM do not pass this on to srun.
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

"${launcher[@]}" "${PROOFLOOM:-proofloom}" assemble "$formula" "$run" -o "$proof" --stats "$proof.json" "$@"
