name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: python:3.11-bookworm # The Debian and Python of Raspberry Pi OS. Ubuntu's Chromium is only a snap.
      options: --init --shm-size 1g # Tests end child processes that must be reaped, and Chromium needs shared memory.
    env:
      # The public recordings may not be redistributed. Tests that need one skip here, and any other skip fails.
      KINEGATE_WITHOUT_RECORDINGS: "true"
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run
