# A Dask cluster on the Dask operator, and a nightly study on it. It needs:
#   the image of deploy/Dockerfile, under a name that the nodes can pull
#   a Secret radcore-environment with the AWS_* variables and, if you like, RADCORE_WEBHOOK and PREFECT_API_URL
#   a network plugin that enforces NetworkPolicy
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: radcore
spec:
  scheduler:
    spec:
      securityContext: { runAsNonRoot: true }
      containers:
        - name: scheduler
          image: radcore:0.1.0
          args: [dask, scheduler]
          env:
            # A long fit may keep a worker silent for minutes.
            - { name: DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL, value: 1h }
            # The autoscaler asks the HTTP API, which is off by default.
            - name: DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES
              value: '["distributed.http.health", "distributed.http.scheduler.api"]'
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { port: http-dashboard, path: /health }
          resources:
            requests: { cpu: 500m, memory: 1Gi }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: radcore
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, port: 8786, protocol: TCP, targetPort: tcp-comm }
        - { name: http-dashboard, port: 8787, protocol: TCP, targetPort: http-dashboard }
  worker:
    replicas: 1
    spec:
      securityContext: { runAsNonRoot: true }
      containers:
        - name: worker
          image: radcore:0.1.0
          # The operator gives the name and the scheduler's address in the environment.
          args:
            - dask
            - worker
            - --name=$(DASK_WORKER_NAME)
            - --nthreads=1
            # Without it Dask divides the pod's memory by all the cores of the node.
            - --memory-limit=4GiB
            - --no-dashboard
            - --dashboard-address=127.0.0.1:0
          env:
            # Results are in the store, and a worker that paused for want of memory would never resume.
            - { name: DASK_DISTRIBUTED__WORKER__MEMORY__TARGET, value: "False" }
            - { name: DASK_DISTRIBUTED__WORKER__MEMORY__SPILL, value: "False" }
            - { name: DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE, value: "False" }
          envFrom:
            - secretRef: { name: radcore-environment }
          resources:
            requests: { cpu: "1", memory: 4Gi }
            limits: { memory: 4Gi }
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: radcore
spec:
  cluster: radcore
  # A study checks a worker before it submits anything, so one has to be there.
  minimum: 1
  maximum: 20
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: radcore-study
data:
  nightly.toml: |
    input = "s3://studies/input/*.nc"
    store = "s3://studies/nightly"
    keep = 30
    time_limit = "5h"

    [cluster]
    # A new node may take minutes to come up.
    wait = 900

    [limits]
    error = 0.01
    passive = true
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: radcore-nightly
spec:
  schedule: 0 2 * * *
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 21600
  jobTemplate:
    spec:
      # A second attempt resumes the first.
      backoffLimit: 1
      # Above two of the study's time limits. A job that hung would otherwise hold back every later one.
      activeDeadlineSeconds: 39600
      template:
        metadata:
          labels: { app.kubernetes.io/name: radcore-study }
        spec:
          restartPolicy: Never
          securityContext: { runAsNonRoot: true }
          containers:
            - name: study
              image: radcore:0.1.0
              args: [radcore, study, /studies/nightly.toml, "--scheduler=tcp://radcore-scheduler:8786"]
              envFrom:
                - secretRef: { name: radcore-environment }
              volumeMounts:
                - { name: study, mountPath: /studies, readOnly: true }
              resources:
                requests: { cpu: 500m, memory: 2Gi }
          volumes:
            - name: study
              configMap: { name: radcore-study }
---
# Whoever reaches the scheduler or a worker can run code with the store's credentials.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: radcore
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: radcore }
  policyTypes: [Ingress]
  ingress:
    # On any port, because Dask chooses the workers' at random.
    - from:
        - podSelector:
            matchLabels: { dask.org/cluster-name: radcore }
        - podSelector:
            matchLabels: { app.kubernetes.io/name: radcore-study }
    # The operator: change this to the namespace in which it is installed.
    - from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: dask-operator }
      ports:
        - { port: 8786, protocol: TCP }
        - { port: 8787, protocol: TCP }
