name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        # The oldest that package.json allows, and that of ops/docker/Dockerfile.
        node: [20, 22]
    # .ci/run installs Debian's packages.
    container:
      image: node:${{ matrix.node }}-bookworm
      options: --init --shm-size 1g
    timeout-minutes: 25
    steps:
      - uses: actions/checkout@v4
      # The checkout belongs to the runner's user, and the container runs as root.
      - run: git config --global --add safe.directory '*'
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      # The sample data is not in the repository.
      - run: .ci/run --without-shared
