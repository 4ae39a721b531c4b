#!/usr/bin/env bash
# An MLflow server on PostgreSQL that asks for a password and stores the artifacts itself.
#
#   mlflow-server.sh DATABASE ARTIFACTS HOSTS [more options for mlflow server]
#
#   DATABASE   postgresql://user@host/name, with the password in PGPASSWORD
#   ARTIFACTS  a folder on this machine, or s3://bucket/prefix
#   HOSTS      the names that clients will use, such as mlflow.example.org:5000,localhost:5000
#
# On its first start, it creates the user "admin" with the password in MLFLOW_TRACKING_PASSWORD.
set -euo pipefail
database=${1:?Give the database, the artifact store and the allowed hosts}
artifacts=${2:?Give the artifact store}
hosts=${3:?Give the allowed hosts}
shift 3
database=${database/#postgresql:/postgresql+psycopg2:} # the driver that mmrl[cluster] installs

export MLFLOW_AUTH_ADMIN_PASSWORD=${MLFLOW_TRACKING_PASSWORD:?Set it to 12 characters or more}
MLFLOW_FLASK_SERVER_SECRET_KEY=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
MLFLOW_AUTH_CONFIG_PATH=$(mktemp)
export MLFLOW_FLASK_SERVER_SECRET_KEY MLFLOW_AUTH_CONFIG_PATH
export MLFLOW_DISABLE_TELEMETRY=true
export MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false # a gigabyte of idle processes
# By default it keeps five connections, and logs in to the database anew for each one beyond them.
export MLFLOW_SQLALCHEMYSTORE_POOL_SIZE=15 MLFLOW_SQLALCHEMYSTORE_MAX_OVERFLOW=1

cat >"$MLFLOW_AUTH_CONFIG_PATH" <<END
[mlflow]
default_permission = READ
database_uri = ${database//%/%%}
admin_username = admin
# Checking a password costs far more than the request that it guards.
auth_cache_ttl_seconds = 60
END

# A browser sends the page's own address as its Origin, which MLflow refuses unless it is listed.
origins="http://${hosts//,/,http://},https://${hosts//,/,https://}"

exec mlflow server --app-name basic-auth --host 0.0.0.0 --port 5000 --workers 2 \
    --backend-store-uri "$database" --artifacts-destination "$artifacts" \
    --allowed-hosts "$hosts" --cors-allowed-origins "$origins" "$@"
