#!/usr/bin/env bash
# Gets a verified verdict on a proof or a run. cake_lpr or lrat_isa must be on every node's PATH.
# usage: certify -- FORMULA PROOF|DIR [OPTION]...
# Give --checker lrat_isa for speed, and --scratch a folder on the nodes' own disks. A run or cubes gain from
# as many nodes as solved them. With -o and cake_lpr, add --shape ledger: a chain keeps only one node busy.
#SBATCH --job-name=proofloom-certify
#SBATCH --open-mode=append
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=64G
#SBATCH --time=02:00:00
set -euo pipefail
formula=${1:?FORMULA} proof=${2:?PROOF or DIR}
shift 2

# For mpirun, set PROOFLOOM_LAUNCHER='mpirun --bind-to none'.
read -ra launcher <<<"${PROOFLOOM_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"
# Some releases of SLURM do not pass this on to srun.
export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

"${launcher[@]}" "${PROOFLOOM:-proofloom}" certify "$formula" "$proof" "$@"
