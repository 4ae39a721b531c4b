# shellcheck shell=bash
# Sourced on each node of aws.yaml, before Ray starts. It reads ~/mmrl.env, and gives the bucket's
# keys names that only mmrl reads. The autoscaler then starts instances with the head's own role.
# shellcheck source=/dev/null
set -a && . ~/mmrl.env && set +a || return
export MMRL_S3_ACCESS_KEY_ID=${AWS_ACCESS_KEY_ID:-${MMRL_S3_ACCESS_KEY_ID:-}}
export MMRL_S3_SECRET_ACCESS_KEY=${AWS_SECRET_ACCESS_KEY:-${MMRL_S3_SECRET_ACCESS_KEY:-}}
export MMRL_S3_SESSION_TOKEN=${AWS_SESSION_TOKEN:-${MMRL_S3_SESSION_TOKEN:-}}
if [[ -n ${AWS_ENDPOINT_URL:-} ]]; then
    export AWS_ENDPOINT_URL_S3=$AWS_ENDPOINT_URL
fi
unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN AWS_ENDPOINT_URL
unset RAY_AUTH_TOKEN # the one that `ray up` sent is the one that `ray job submit` will use
export RAY_AUTH_MODE=token
