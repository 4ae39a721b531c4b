# A Ray cluster on AWS, for `ray up`. docs/cluster.md has the steps. Its security group lets in SSH
# and nothing else; `ray dashboard` reaches the jobs API through that.
cluster_name: mmrl
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-1  # Ray has a default machine image here; elsewhere, give each node an ImageId
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: registry.example.org/mmrl:0.2.0  # built from docker/Dockerfile
  container_name: mmrl

# The passwords travel over SSH, in a file that stays out of this one. `ray up` sends your Ray token.
file_mounts:
  ~/mmrl.env: ~/.config/mmrl/cluster.env
cluster_synced_files: []

available_node_types:
  head:
    resources: {CPU: 0}  # leaves the head to the driver
    node_config:
      InstanceType: m6i.large
      BlockDeviceMappings: &disk
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 150}}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 8}
    node_config:
      InstanceType: c6i.2xlarge
      InstanceMarketOptions: {MarketType: spot}  # a lost node costs only its unfinished trials
      BlockDeviceMappings: *disk
head_node_type: head

# The image has everything. Without these lines, the launcher would install a Ray of its own.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    . /opt/mmrl/cluster/aws-variables.sh &&
    ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config="$HOME/ray_bootstrap_config.yaml"
worker_start_ray_commands:
  - ray stop
  - >-
    . /opt/mmrl/cluster/aws-variables.sh &&
    ray start --address="$RAY_HEAD_IP:6379" --disable-usage-stats
