# A campaign as a deployment on a Prefect work pool. The pool's worker needs tailwave installed,
# and must see both paths below. With PREFECT_API_URL set:
#
#   prefect work-pool create --type process tailwave
#   prefect deploy --prefect-file deploy/prefect.yaml --all
#   prefect worker start --pool tailwave --limit 1
name: tailwave

# There is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: nightly
    entrypoint: tailwave.flows.scheduled.scheduled
    parameters:
      campaign: /srv/campaigns/monopole/campaign.toml
      out: /srv/campaigns/monopole/run
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    work_pool:
      name: tailwave
      job_variables:
        env:
          DO_NOT_TRACK: "1"
