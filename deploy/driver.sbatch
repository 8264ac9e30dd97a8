#!/bin/bash
# The driver as a Slurm job, for sites that allow no long process on a login node. Shortly before
# its time limit it stops and queues itself again; the next turn resumes the campaign.
#
#   sbatch deploy/driver.sbatch campaign.toml --out runs/a
#
# The solves in flight at each stop are made again, so ask for the longest time that you may.
#SBATCH --job-name=tailwave
#SBATCH --time=2-00:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --requeue
#SBATCH --signal=B:USR1@300
#SBATCH --open-mode=append
#SBATCH --output=tailwave-%j.log

# Activate the environment that has tailwave here, unless sbatch is called from within it.

tailwave run "$@" &
driver=$!
trap 'kill -TERM $driver; wait $driver; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
wait $driver
