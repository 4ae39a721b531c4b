#!/usr/bin/env bash
# Installs mmrl without constraints, beside conda-forge's Python and CPU build of torch. Then it
# sweeps and exports, and opens what Python 3.11 stored.
set -euo pipefail
clone=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
prefix=${PREFIX:-$scratch/env}

micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge \
    "python=${VERSION:-3.14}" "pytorch-cpu=${TORCH:-*}" pip
export PATH=$prefix/bin:$PATH MMRL_HOME=$scratch/home
pip install --quiet --disable-pip-version-check "$clone" pytest

cd "$scratch"
mmrl sweep canyon --param reward.lambda=10,100 --seeds 1
mmrl export --out best
python "$clone/examples/run_export.py" best
cp -R "$clone/tests/formats" .
export LD_LIBRARY_PATH=$prefix/lib # see docs/install.md
pytest --quiet --noconftest -p no:cacheprovider -W ignore formats/test_checkpoints.py
