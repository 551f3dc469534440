#!/usr/bin/env bash
# One task of a campaign: the tasks of the array take a slice of the cubes each, and share DIR on a shared file system.
# Submit it again until `proofloom inspect DIR` shows no open cube. OPTIONs go to `conquer`.
# usage: conquer-array --array=0-N -- FORMULA DIR [OPTION]...
#SBATCH --job-name=proofloom-conquer
#SBATCH --open-mode=append
#SBATCH --array=0-100
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=64G
#SBATCH --time=12:00:00
set -euo pipefail
formula=${1:?FORMULA} folder=${2:?DIR}
shift 2

# To repeat only some tasks, as with --array=3,17, set PROOFLOOM_SLICES to the number of slices that their logs name.
slices=${PROOFLOOM_SLICES:-}
if [[ -z $slices ]]; then
    slices=$((SLURM_ARRAY_TASK_MAX - ${SLURM_ARRAY_TASK_MIN:-0} + 1))
    if ((slices != ${SLURM_ARRAY_TASK_COUNT:-slices})); then
        echo "The array skips numbers, so set PROOFLOOM_SLICES to the number of slices" >&2
        exit 2
    fi
    # An even number of slices would fix the last split variables in each, and make some far harder than others.
    if ((slices > 2 && slices % 2 == 0)); then
        slices=$((slices - 1))
        if ((SLURM_ARRAY_TASK_ID == SLURM_ARRAY_TASK_MAX)); then
            echo "This task is spare: the others take $slices slices, since an odd number of them is fairer" >&2
            exit 0
        fi
    fi
fi
slice=$((SLURM_ARRAY_TASK_ID % slices))/$slices
echo "This task takes the slice $slice" >&2

# A task may be killed at any moment. One that ends by itself also cleans its scratch space, and logs its counts.
limit=()
end=${SLURM_JOB_END_TIME:-$(SLURM_TIME_FORMAT=%s squeue --noheader --format=%e \
    --jobs="${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" || true)}
if [[ $end =~ ^[0-9]+$ && " $* " != *" --time-limit"* ]]; then
    limit=(--time-limit $(((end - $(date +%s)) * 19 / 20)))
fi

exec "${PROOFLOOM:-proofloom}" conquer "$formula" --partials "$folder" --slice "$slice" --mpi off "${limit[@]}" "$@"
