# mmrl with Ray, MLflow and LLVM. Build it in a clone:
#   docker build --file docker/Dockerfile --tag mmrl .
FROM debian:bookworm-20250520-slim

# The tag fixes Debian's release, and constraints.txt every Python package. Debian's own packages
# are left free, so that they get their security updates.
# Ray's cluster launcher needs rsync, and KubeRay's probes wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        ca-certificates libatomic1 libexpat1 openssh-client python3.11-venv rsync wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 mmrl \
    && install --directory --owner mmrl /results /artifacts \
    && python3.11 -m venv /opt/venv

ENV PATH=/opt/venv/bin:$PATH PIP_NO_CACHE_DIR=1

# torch goes in first and alone. For a smaller image without CUDA, give PyTorch's CPU index:
#   --build-arg TORCH_OPTIONS=--index-url=...
ARG TORCH_OPTIONS=""
COPY constraints.txt /opt/mmrl/
# hadolint ignore=DL3013,SC2086
RUN pip install --constraint /opt/mmrl/constraints.txt $TORCH_OPTIONS torch

COPY . /opt/mmrl
# The LLVM package finishes its install when Python next starts, which must be as root.
# A login shell, as the cluster launcher opens, would forget the PATH.
# hadolint ignore=DL3013
RUN pip install --constraint /opt/mmrl/constraints.txt "/opt/mmrl[cluster]" \
    && python -c "" \
    && echo "export PATH=$PATH" > /etc/profile.d/mmrl.sh

# Ray's cluster launcher mounts files into the HOME that the image declares, or else into /root.
ENV HOME=/home/mmrl MMRL_HOME=/results RAY_USAGE_STATS_ENABLED=0 MLFLOW_DISABLE_TELEMETRY=true
USER 1000
WORKDIR /home/mmrl

# Fails the build if LLVM cannot compile a kernel.
RUN python -c "from mmrl.channels.tracing.llvm import probe_llvm; print('LLVM', probe_llvm())"

CMD ["mmrl", "demo"]
