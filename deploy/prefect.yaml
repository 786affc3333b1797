# For a work pool whose workers have radcore installed. In this folder: prefect deploy --all
name: radcore
pull: []

deployments:
  - name: nightly
    entrypoint: flows.pipeline.study_flow
    parameters:
      study: /studies/nightly.toml
      store: s3://studies/nightly
      scheduler: tcp://scheduler:8786
    schedules:
      - cron: 0 2 * * *
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: radcore
