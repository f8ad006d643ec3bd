name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          # .ci/released needs the released commits.
          fetch-depth: 0
      - run: rustup default 1.95 && rustup component add clippy rustfmt
      # Some tests make network namespaces of their own.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run

  native:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, ubuntu-24.04-arm, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      # Tests compare files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup default 1.95
      # macOS starts with room for only 256 descriptors.
      - run: |
          [ "$RUNNER_OS" != macOS ] || ulimit -n 8192
          cargo test --locked --no-fail-fast

  cross:
    strategy:
      fail-fast: false
      matrix:
        job: [static, windows, aarch64, armv7, musl, macos, freebsd]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: .ci/platforms ${{ matrix.job }}
