# Runs the project's own commands: all checks on the system's PostgreSQL, and the SQL suites on each major version.
name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - run: apt-get update && apt-get install --yes --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD" && .ci/run

  sql:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        major: [13, 14, 15, 16, 17, 18]
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: make test-pg${{ matrix.major }}
