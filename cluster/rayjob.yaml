# A sweep on Kubernetes, with workers that come and go as it needs them. docs/cluster.md has the
# steps. It needs KubeRay 1.6 or later, the image of docker/Dockerfile, and a Secret named mmrl.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: mmrl-lambda
spec:
  entrypoint: /opt/mmrl/sweeps/lambda.py --env munich
  backoffLimit: 3  # a new attempt goes on from what is finished
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 300
  rayClusterSpec:
    rayVersion: 2.61.0
    authOptions:
      mode: token  # KubeRay makes one, and gives it to every pod
    enableInTreeAutoscaling: true
    autoscalerOptions:
      version: v2
      idleTimeoutSeconds: 60
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0"  # leaves the head to the driver
        object-store-memory: "200000000"
      template:
        spec:
          restartPolicy: Never
          securityContext: &not-root
            runAsNonRoot: true
            runAsUser: 1000
          containers:
            - name: ray
              image: &image registry.example.org/mmrl:0.2.0
              envFrom: &secret
                - secretRef:
                    name: mmrl
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
    workerGroupSpecs:
      - groupName: trials
        replicas: 0
        minReplicas: 0
        maxReplicas: 8
        rayStartParams:
          object-store-memory: "200000000"
        template:
          spec:
            restartPolicy: Never
            securityContext: *not-root
            containers:
              - name: ray
                image: *image
                envFrom: *secret
                resources:
                  requests: {cpu: "4", memory: 8Gi}
                  limits: {cpu: "4", memory: 8Gi}
---
# Ray's metrics ports ask for no token, so only Ray's own pods may connect to its pods. The operator
# and the pod that submits the job may reach the jobs API, which does ask.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mmrl-ray
spec:
  podSelector:
    matchLabels: {ray.io/is-ray-node: "yes"}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {ray.io/is-ray-node: "yes"}
    - ports:
        - {port: 8265, protocol: TCP}
