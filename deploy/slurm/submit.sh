#!/bin/bash
# Runs the study's own process as a small job, which submits the workers' jobs.
# With radcore[hpc] on the PATH, in this folder: sbatch submit.sh
#SBATCH --job-name=radcore-study
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --requeue

# The workers' jobs would inherit this, and SLURM refuses it beside their own request.
unset SLURM_MEM_PER_NODE SLURM_CPUS_PER_TASK
exec radcore study study.toml --no-prefect
