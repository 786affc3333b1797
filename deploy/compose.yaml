# A nightly study on a Prefect server, a Dask cluster and S3 storage, all on this machine.
# Set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and PREFECT_LOGIN (as user:password) to values of your own,
# and RADCORE_WEBHOOK if you want alerts. Then: docker compose up --build
name: radcore

x-credentials: &credentials
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?choose a name for the storage}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?choose a secret for the storage}

x-radcore: &radcore
  image: radcore:0.1.0
  pull_policy: never
  init: true
  restart: unless-stopped
  environment:
    <<: *credentials
    AWS_ENDPOINT_URL: http://storage:8333
    AWS_DEFAULT_REGION: us-east-1
    AWS_EC2_METADATA_DISABLED: "true"
    PREFECT_API_URL: http://prefect:4200/api
    PREFECT_API_AUTH_STRING: &login ${PREFECT_LOGIN:?choose a user:password for Prefect}
    PREFECT_UI_URL: http://127.0.0.1:4200
    RADCORE_WEBHOOK: ${RADCORE_WEBHOOK:-}
    # A long fit may keep a worker silent, and a worker that paused for want of memory would never resume.
    DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL: 1h
    DASK_DISTRIBUTED__WORKER__MEMORY__TARGET: "False"
    DASK_DISTRIBUTED__WORKER__MEMORY__SPILL: "False"
    DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE: "False"

services:
  prefect:
    <<: *radcore
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_API_AUTH_STRING: *login
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED: "true"
    ports: ["127.0.0.1:4200:4200"]
    volumes: ["prefect:/home/radcore"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      start_period: 2m

  storage:
    image: chrislusf/seaweedfs:4.48
    command: [server, -s3, -dir=/data, -master.volumeSizeLimitMB=1024, -master.telemetry=false]
    restart: unless-stopped
    environment: *credentials
    ports: ["127.0.0.1:8333:8333"]
    volumes: ["storage:/data"]

  bucket:
    <<: *radcore
    command: [python, -c, "import s3fs; s3fs.S3FileSystem().makedirs('studies', exist_ok=True)"]
    restart: on-failure
    depends_on: [storage, prefect]

  # Whoever reaches a Dask scheduler can run code on its workers, so its port is not published.
  scheduler:
    <<: *radcore
    command: [dask, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    depends_on: [prefect]

  worker:
    <<: *radcore
    command:
      - dask
      - worker
      - tcp://scheduler:8786
      - --nthreads=1
      - --memory-limit=4GB
      - --no-dashboard
      - --dashboard-address=127.0.0.1:0
    deploy:
      replicas: 2
    depends_on: [scheduler]

  study:
    <<: *radcore
    command:
      - radcore
      - serve
      - /studies/nightly.toml
      - --cron=0 2 * * *
      - --store=s3://studies/nightly
      - --scheduler=tcp://scheduler:8786
    volumes:
      - ./studies:/studies:ro
      - ${RADCORE_DATA:-../radcore/data}:/data:ro
    depends_on:
      prefect: { condition: service_healthy }
      bucket: { condition: service_started }
      worker: { condition: service_started }

volumes:
  prefect:
  storage:
