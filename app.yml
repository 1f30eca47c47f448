# What `swell serve` asks GitHub for when it registers the App.
# An App that is already registered does not follow this file: change it in the App's settings.
name: Swell
description: Turns a backlog of issues into verified pull requests.
public: false

# `workflows` is left out on purpose, so that GitHub itself refuses any change to CI from Swell.
default_permissions:
  actions: read # the log of a failed job
  checks: write # the Swell check and its buttons
  contents: write # fetch the code, push branches
  issues: write # the status comment, labels, reactions, new issues
  merge_queues: read # hear of merge groups, which wait for the Swell check
  metadata: read # who has write permission
  pull_requests: write # open pull requests, answer reviews
  statuses: read # CI that reports commit statuses

# Events about the installation itself always arrive, and cannot be listed here.
default_events:
  - check_run
  - check_suite
  - issue_comment
  - issue_dependencies
  - issues
  - merge_group
  - pull_request
  - pull_request_review
  - pull_request_review_comment
  - push
  - repository
  - status
