# The state node and planner in one container, and the drivers in another. See docs/docker.md.
name: cellstore

x-node: &node
  build: {context: .., dockerfile: docker/Dockerfile, target: warehouse}
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# The host's time zone, unless TZ names another. The warehouse file's `time_zone` goes before both.
x-zone: &zone ${TZ:-:/etc/host-localtime}
x-localtime: &localtime /etc/localtime:/etc/host-localtime:ro

x-ros: &ros
  TZ: *zone
  # Containers find each other by multicast on the compose network. They share no /dev/shm, so all goes by UDP.
  FASTDDS_BUILTIN_TRANSPORTS: UDPv4
  ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}

x-token: &token ${CELLSTORE_TOKEN:?set it to a secret of 16 characters or more, as docs/docker.md shows}

x-file: &file
  type: bind
  source: ${CELLSTORE_WAREHOUSE:-../config/two_segments.yaml}
  target: /warehouse.yaml
  read_only: true

services:
  warehouse:
    <<: *node
    command: >-
      cellstore up /warehouse.yaml --state /state --no-drivers --network subnet
      --gateway --gateway-host 0.0.0.0 --browser-host 0.0.0.0 --browser-port 8471 ${CELLSTORE_FLAGS:-}
    environment: &serving
      <<: *ros
      CELLSTORE_TOKEN: *token
      PGPASSWORD: ${CELLSTORE_DATABASE_PASSWORD:-}
    depends_on: {database: {condition: service_healthy, required: false}}
    ports: ["127.0.0.1:8470:8470", "127.0.0.1:8471:8471"]
    volumes: [*file, *localtime, "state:/state"]

  drivers:
    <<: *node
    command: cellstore up /warehouse.yaml --state /state --drivers-only --network subnet
    healthcheck:
      test: [CMD, docker/entrypoint, cellstore, status, --network, subnet]
    environment: *ros
    # Only simulated cells keep anything here.
    volumes: [*file, *localtime, "cells:/state"]

  # With CELLSTORE_FLAGS="--database postgresql://cellstore@database/cellstore", the record is kept here.
  database:
    profiles: [postgres]
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: cellstore
      POSTGRES_PASSWORD: ${CELLSTORE_DATABASE_PASSWORD:-}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cellstore]
      interval: 2s
      retries: 30
    volumes: ["database:/var/lib/postgresql/data"]

  standby:
    <<: *node
    profiles: [postgres]
    command: >-
      cellstore up /warehouse.yaml --state /state --no-drivers --network subnet
      --database postgresql://cellstore@database/cellstore
      --gateway --gateway-host 0.0.0.0 --gateway-port 8480 --browser-host 0.0.0.0 --browser-port 8481 ${CELLSTORE_FLAGS:-}
    environment: *serving
    depends_on: {database: {condition: service_healthy}}
    ports: ["127.0.0.1:8480:8480", "127.0.0.1:8481:8481"]
    volumes: [*file, *localtime, "standby:/state"]

  rviz:
    <<: *node
    profiles: [rviz]
    build: {context: .., dockerfile: docker/Dockerfile, target: rviz}
    restart: "no"
    environment:
      <<: *ros
      ROS_AUTOMATIC_DISCOVERY_RANGE: SUBNET
      DISPLAY: ${DISPLAY:-:0}
      QT_X11_NO_MITSHM: "1"
    volumes: [*localtime, "/tmp/.X11-unix:/tmp/.X11-unix:ro"]

  # A whole warehouse of its own, since Gazebo's drivers run beside the nodes that follow its clock.
  gazebo:
    <<: *node
    profiles: [gazebo]
    build: {context: .., dockerfile: docker/Dockerfile, target: gazebo}
    command: >-
      cellstore up /warehouse.yaml --state /state --driver gazebo
      --browser-host 0.0.0.0 --browser-port 8472 ${CELLSTORE_FLAGS:-}
    environment:
      TZ: *zone
      CELLSTORE_TOKEN: *token
    # On a network of its own, it cannot be taken for the warehouse above.
    networks: [simulation]
    shm_size: 256m
    ports: ["127.0.0.1:8472:8472"]
    volumes: [*file, *localtime, "gazebo:/state"]

networks:
  simulation:

volumes:
  state:
  cells:
  database:
  standby:
  gazebo:
