#!/bin/bash
# Runs a Slurm cluster of one node, this machine, until Ctrl-C. It keeps everything in DIR.
#
#   apt-get install slurmctld slurmd slurm-client munge
#   deploy/slurm-one-machine.sh DIR
#   export SLURM_CONF=DIR/slurm.conf          # in the terminal that runs tailwave
set -eu
PATH=$PATH:/usr/sbin

mkdir -p "${1:?Give a folder for the files of Slurm}"/{state,spool}
dir=$(cd "$1" && pwd)
host=$(hostname -s)
read -r controller_port node_port < <(python3 -c '
import socket
listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(listener.getsockname()[1] for listener in listeners))')

cat > "$dir/slurm.conf" <<CONF
ClusterName=one
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$dir/munge.sock
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=$host Default=YES State=UP
CONF
export SLURM_CONF=$dir/slurm.conf

trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
[ -f "$dir/munge.key" ] || mungekey --create --keyfile "$dir/munge.key"
rm -f "$dir/munge.sock"
# --force lets the socket lie in a folder that other users cannot enter.
munged --foreground --force --key-file "$dir/munge.key" --socket "$dir/munge.sock" \
    --pid-file "$dir/munged.pid" --seed-file "$dir/munge.seed" > "$dir/munged.log" 2>&1 &
until [ -S "$dir/munge.sock" ]; do kill -0 $!; sleep 0.2; done
slurmctld -D > "$dir/slurmctld.log" 2>&1 &
slurmd -D > "$dir/slurmd.log" 2>&1 &
until [ "$(sinfo -h -o %t 2>/dev/null)" = idle ]; do kill -0 $!; sleep 0.5; done
echo "Slurm is up: export SLURM_CONF=$SLURM_CONF"
wait -n
