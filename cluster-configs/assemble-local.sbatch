#!/usr/bin/env bash
# Runs a solver that writes to each node's own disk, then assembles in the same allocation, before
# those disks are wiped. SOLVER_COMMAND includes its launcher, and writes its proofs to LOCAL_DIR.
# usage: assemble-local -- FORMULA LOCAL_DIR PROOF SOLVER_COMMAND...
#SBATCH --job-name=proofloom-local
#SBATCH --open-mode=append
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=64G
#SBATCH --no-requeue
#SBATCH --time=04:00:00
set -euo pipefail
formula=${1:?FORMULA} local_dir=${2:?LOCAL_DIR} proof=${3:?PROOF}
: "${4:?SOLVER_COMMAND}"
shift 3

# Every node needs a rank, to read its disk. For mpirun, set PROOFLOOM_LAUNCHER='mpirun --bind-to none'.
read -ra launcher <<<"${PROOFLOOM_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"
# Some releases of SLURM do not pass this on to srun.
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

# A solver that is started by a plain srun needs the same --mpi as Proofloom. Without, each task runs alone.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}
# Solvers exit with 20 for an unsatisfiable formula.
"$@" || (($? == 20))
"${launcher[@]}" "${PROOFLOOM:-proofloom}" assemble "$formula" "$local_dir" -o "$proof" --stats "$proof.json"
