# A Dask cluster on the Dask operator, and a nightly study on it. It needs:
#   the image of deploy/Dockerfile, under a name that the nodes can pull
#   a Secret radcore-environment with the AWS_* variables and, for Prefect's UI and alerts, PREFECT_API_URL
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
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1"]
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
  jobTemplate:
    spec:
      # A second attempt resumes the first.
      backoffLimit: 1
      template:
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
