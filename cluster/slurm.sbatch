#!/usr/bin/env bash
# Runs a command on a Ray cluster that spans this job's nodes. With mmrl's environment active:
#
#   sbatch cluster/slurm.sbatch sweeps/lambda.py --env florence
#   sbatch --nodes=4 --cpus-per-task=16 cluster/slurm.sbatch mmrl sweep munich --param ...
#
# Options of sbatch override those below. The memory is the cluster's default unless you give --mem
# or --mem-per-cpu: Slurm refuses the two together, so neither can stand here. Just before its time
# limit the trials save, the job requeues itself, and the command goes on from there.
#
#SBATCH --job-name=mmrl
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@90
#SBATCH --open-mode=append
set -euo pipefail

MOST_REQUEUES=20
MB_FOR_RAY=1500 # on each node, with the driver
MB_PER_TASK=1500

fail() {
    echo "Error: $*" >&2
    exit 2
}

# Runs on every node, until it is sent SIGTERM. Its arguments go to `ray start`.
node() {
    local cpus=${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}
    local mb=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * cpus))} memory=()
    if ((mb)); then # 0 is all of the node's
        local fits=$(((mb - MB_FOR_RAY) / MB_PER_TASK))
        ((fits > 0)) || fail "A node has $mb MB, and needs $((MB_FOR_RAY + MB_PER_TASK)). Give sbatch --mem=6G."
        cpus=$((fits < cpus ? fits : cpus))
        memory=(--memory $((mb * 2 ** 20)))
    fi
    [[ -O $SCRATCH_FOLDER ]] || mkdir -m 700 "$SCRATCH_FOLDER" || exit
    # Ray holds nothing worth keeping, and would take half a minute to end politely.
    trap '{ kill -KILL -- -$!; wait; } 2>/dev/null; sleep 1; rm -rf "$SCRATCH_FOLDER"' EXIT
    trap 'trap "" TERM; exit 0' TERM
    # Port 0 is any free one. The raylet's pool of workers would otherwise start at 10002.
    # Its workers are killed, so their temporary files must go with the folder.
    TMPDIR=$SCRATCH_FOLDER setsid ray start --block --disable-usage-stats --num-cpus "$cpus" "${memory[@]}" \
        --object-store-memory 100000000 --temp-dir "$SCRATCH_FOLDER" \
        --min-worker-port 0 --max-worker-port 0 --dashboard-agent-listen-port 0 "$@" >/dev/null &
    wait $! 2>/dev/null
}

(($#)) || fail "Give a command: sbatch cluster/slurm.sbatch sweeps/lambda.py"
command -v ray >/dev/null || fail "ray is not on the PATH. Activate mmrl's environment first."

# Slurm hands the environment to the other nodes, so the token is never in a file or on a command
# line. The folder's name is short because Ray's sockets live there.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
SCRATCH_FOLDER=$(mktemp -d "${MMRL_SCRATCH:-/tmp}/mmrl-XXXXXX")
export RAY_AUTH_TOKEN SCRATCH_FOLDER MB_FOR_RAY MB_PER_TASK
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 MLFLOW_DISABLE_TELEMETRY=true
export RAY_enable_metrics_collection=false # their port would ask for no token
export MMRL_CACHE=${MMRL_CACHE:-$SCRATCH_FOLDER/cache}
export -f fail node
unset RAY_ADDRESS

driver=""
steps=()
stop() {
    trap '' TERM USR1
    # Ray must outlive the driver, whose trials save before it exits.
    [[ -z $driver ]] || { kill "$driver" && wait "$driver"; } 2>/dev/null || true
    # A signal to srun itself would make it kill its tasks before they had cleaned up.
    scancel --quiet --signal TERM "$SLURM_JOB_ID" || true
    wait "${steps[@]}" || true
    rm -rf "$SCRATCH_FOLDER"
}
requeue() {
    ((${SLURM_RESTART_COUNT:-0} < MOST_REQUEUES)) || fail "Out of time $MOST_REQUEUES times over."
    echo "The time limit is near: requeueing." >&2
    stop
    trap - EXIT
    scontrol requeue "$SLURM_JOB_ID" || fail "Cannot requeue. Submit the same command again."
    exit
}
trap stop EXIT
trap 'exit 143' TERM
trap requeue USR1

start_nodes() {
    srun --overlap --ntasks-per-node 1 ${SLURM_CPUS_PER_TASK:+--cpus-per-task "$SLURM_CPUS_PER_TASK"} "$@" &
    steps+=($!)
}

start_nodes --nodes 1 --ntasks 1 --nodelist "$SLURMD_NODENAME" \
    bash -c 'node "$@"' node --head --port 0 --include-dashboard false
until [[ -s $SCRATCH_FOLDER/ray_current_cluster ]]; do
    kill -0 "${steps[0]}" 2>/dev/null || fail "Ray did not start."
    sleep 1
done
RAY_ADDRESS=$(<"$SCRATCH_FOLDER/ray_current_cluster")
export RAY_ADDRESS

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others)); then
    start_nodes --nodes $others --ntasks $others --exclude "$SLURMD_NODENAME" --no-kill \
        --kill-on-bad-exit=0 --wait 0 bash -c 'node "$@"' node --address "$RAY_ADDRESS"
fi
python - "$SLURM_JOB_NUM_NODES" <<'END'
import sys, time, ray

ray.init(logging_level="ERROR")
deadline = time.monotonic() + 300
while len(ray.nodes()) < int(sys.argv[1]) and time.monotonic() < deadline:
    time.sleep(1)
cpus = ray.cluster_resources()["CPU"]
print(f"Ray has {len(ray.nodes())} of {sys.argv[1]} nodes, and {cpus:g} CPUs.")
END

TMPDIR=$SCRATCH_FOLDER "$@" &
driver=$!
wait $driver
