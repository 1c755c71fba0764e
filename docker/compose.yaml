# The state node and planner in one container, and the drivers in another. See docs/docker.md.
name: cellstore

x-node: &node
  build: {context: .., dockerfile: docker/Dockerfile, target: warehouse}
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-ros: &ros
  # Containers find each other by multicast on the compose network. They share no /dev/shm, so all goes by UDP.
  ROS_AUTOMATIC_DISCOVERY_RANGE: SUBNET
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
      cellstore up /warehouse.yaml --state /state --no-drivers
      --gateway --gateway-host 0.0.0.0 --browser-host 0.0.0.0 --browser-port 8471 ${CELLSTORE_FLAGS:-}
    environment:
      <<: *ros
      CELLSTORE_TOKEN: *token
    ports: ["127.0.0.1:8470:8470", "127.0.0.1:8471:8471"]
    volumes: [*file, "state:/state"]

  drivers:
    <<: *node
    command: cellstore up /warehouse.yaml --state /state --drivers-only
    environment: *ros
    # Only simulated cells keep anything here.
    volumes: [*file, "cells:/state"]

  rviz:
    <<: *node
    profiles: [rviz]
    build: {context: .., dockerfile: docker/Dockerfile, target: rviz}
    restart: "no"
    environment:
      <<: *ros
      DISPLAY: ${DISPLAY:-:0}
      QT_X11_NO_MITSHM: "1"
    volumes: ["/tmp/.X11-unix:/tmp/.X11-unix:ro"]

  # A whole warehouse of its own, since Gazebo's drivers run beside the nodes that follow its clock.
  gazebo:
    <<: *node
    profiles: [gazebo]
    build: {context: .., dockerfile: docker/Dockerfile, target: gazebo}
    command: >-
      cellstore up /warehouse.yaml --state /state --driver gazebo
      --browser-host 0.0.0.0 --browser-port 8472 ${CELLSTORE_FLAGS:-}
    environment:
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
      CELLSTORE_TOKEN: *token
    # On a network of its own, it cannot be taken for the warehouse above.
    networks: [simulation]
    shm_size: 256m
    ports: ["127.0.0.1:8472:8472"]
    volumes: [*file, "gazebo:/state"]

networks:
  simulation:

volumes:
  state:
  cells:
  gazebo:
