"""The study file, Prefect flows, cluster and server set-up, and the command line."""
