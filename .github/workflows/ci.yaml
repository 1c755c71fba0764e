name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  jazzy:
    name: colcon test on ROS 2 Jazzy
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Build the image
        run: docker build -f docker/Dockerfile --target test -t cellstore-test .
      - name: Run colcon test, with launch_testing required
        run: docker run --rm --init --shm-size 1g -e CELLSTORE_REQUIRE_LAUNCH=1 cellstore-test
      - name: Send a container through the two compose services
        working-directory: docker
        run: |
          echo "CELLSTORE_TOKEN=$(openssl rand -hex 24)" > .env
          docker compose up --build --wait
          timeout 120 docker compose exec -T warehouse docker/entrypoint cellstore load box
          timeout 120 docker compose exec -T warehouse docker/entrypoint cellstore unload box
      - name: Show the services' logs
        if: failure() && hashFiles('docker/.env') != ''
        working-directory: docker
        run: docker compose logs

  wheels:
    name: Static checks and tests on the ROS 2 wheels
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install -y mbpoll nginx python3-dev python3-venv
      - run: .ci/run
