# shellcheck shell=bash
# Sourced by the first process of each node, which has set $node. Its arguments are STATE TOOLS IMAGE...
here=$(dirname "$0")
state=$1 tools=$2
images=("${@:3}")

if (($$ != 1)); then
  echo "cluster/${0##*/}: start the cluster with e2e/cluster/run" >&2
  exit 2
fi

# All nodes and pods share one Ethernet. Node N has the address N, and gives its pods the fifty from 50 N.
number=${node#node-}
network=192.0.2
address=$network.$number
export PATH=$tools:$PATH KUBECONFIG=$state/admin.kubeconfig KUBECACHEDIR=$state/cache
export CONTAINERD_ADDRESS=$state/$node.sock
unset {http,https,all}_proxy {HTTP,HTTPS,ALL}_PROXY
cd "$state" || exit

mount_cgroups() {
  local controllers
  if [[ $(</proc/self/cgroup) == 0::* ]]; then
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    mkdir -p /sys/fs/cgroup/servers
    # Moving 0 moves the writer, which here is this shell; unshare, outside the PID namespace, shows as 0 too.
    echo $$ >/sys/fs/cgroup/servers/cgroup.procs
    sed 's/\b\(\w\)/+\1/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
    return
  fi
  mount -t tmpfs -o mode=755 cgroups /sys/fs/cgroup
  while IFS=: read -r _ controllers _; do
    [[ $controllers ]] || continue
    mount --mkdir -t cgroup -o "${controllers/name=/none,name=}" cgroup "/sys/fs/cgroup/${controllers#name=}"
  done </proc/self/cgroup
}

# isolate DISK: the folder becomes the node's /var/lib.
isolate() {
  local setting
  hostname "$node"
  mount --make-rprivate /
  # A node begins with copies of the machine's mounts, or of the first node's, which would keep their volumes busy.
  ((number == 1)) || umount --lazy /run /var/lib /var/log
  awk '$1 ~ "^/dev/loop" && $2 ~ "^/tmp/" { print $2 }' /proc/self/mounts | xargs -r umount --lazy || true
  mount -t tmpfs run /run
  mkdir -p "$1" "log/$node"
  mount --bind "$1" /var/lib
  mount --bind "log/$node" /var/log
  umount --recursive --lazy /sys
  mount -t sysfs sysfs /sys
  mount_cgroups
  # The kubelet sets these for the whole machine unless they already read as it wants.
  for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
    kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
    echo "${setting#*=}" >"/run/${setting##*/}"
    mount --bind "/run/${setting##*/}" "/proc/sys/${setting%=*}"
  done
  mount --make-rshared /

  ip link set lo up
  ip link add pods address "02:00:00:00:00:0$number" up type bridge
  ip address add "$address/24" dev pods
  ip route add default dev pods
  mkdir /run/cni-networks
  sed "s/GATEWAY/$address/; s/FIRST/$network.$((50 * number))/; s/LAST/$network.$((50 * number + 49))/" \
    "$here/network.conflist" >/run/cni-networks/pods.conflist
  cp pki/client.crt /run/apiserver.crt
}

serve() {
  { "$@" || true; } >"/var/log/$1.log" 2>&1
  echo "$1 has ended:"
  tail -n 10 "/var/log/$1.log"
}

await() {
  until "$@" >/dev/null 2>&1; do
    if (($(jobs -pr | wc -l) < servers || SECONDS > 600)); then
      echo "gave up waiting for: $*"
      exit 1
    fi
    sleep 0.3
  done
}

servers=0
start() {
  serve "$@" &
  ((++servers))
}

start_containerd() {
  start containerd --config="$here/containerd.toml" --address="$CONTAINERD_ADDRESS"
}

load_images() {
  local image
  until ctr version >/dev/null 2>&1; do sleep 0.2; done
  for image in "${images[@]}"; do
    ctr --namespace k8s.io images import --local "$image"
  done
}

start_node() {
  start kubelet --config="$here/kubelet.yaml" --kubeconfig="$node.kubeconfig" --node-ip="$address" \
    --container-runtime-endpoint="unix://$CONTAINERD_ADDRESS"
  start kube-proxy --kubeconfig="$KUBECONFIG" --proxy-mode=nftables --masquerade-all --conntrack-max-per-core=0 \
    --oom-score-adj=0
}
