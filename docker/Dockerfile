# Build from the top of the checkout: docker build -f docker/Dockerfile -t cellstore .
# Targets: warehouse (the default), rviz, gazebo and test. docs/docker.md describes them.

# Only the manifests, so that an edit to the code does not install the dependencies again.
FROM ros:jazzy AS manifests
COPY src /src
RUN find /src -type f ! -name package.xml -delete

FROM ros:jazzy AS built
ARG DEBIAN_FRONTEND=noninteractive
COPY --from=manifests /src /tmp/manifests
# Ubuntu and ROS keep only the newest version of a package, so a pinned one would soon be gone.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-pip tzdata \
    && rosdep update --rosdistro jazzy \
    && rosdep install --from-paths /tmp/manifests --ignore-src --rosdistro jazzy -y \
    && rm -rf /var/lib/apt/lists/*

# The base image's user `ubuntu` has id 1000, which is usually also that of the host's first user.
RUN install -d -o ubuntu -g ubuntu /opt/cellstore && install -d -o ubuntu -g ubuntu -m 700 /state
USER 1000:1000
WORKDIR /opt/cellstore

# Not in a virtual environment, which `ros2 launch` would not see. ROS 2 is built against Ubuntu's numpy.
COPY requirements/optional.txt /tmp/optional.txt
RUN pip install --no-cache-dir --user --break-system-packages -r /tmp/optional.txt "numpy==1.26.4"

COPY --chown=ubuntu:ubuntu . .
# One plan compiles the search, so that the first start need not.
# hadolint ignore=SC1091
RUN . /opt/ros/jazzy/setup.sh \
    && colcon build \
    && docker/entrypoint cellstore plan config/problem.jsonl \
    && rm -rf log
ENTRYPOINT ["/opt/cellstore/docker/entrypoint"]
HEALTHCHECK --interval=30s --timeout=20s --start-period=120s \
    CMD ["/opt/cellstore/docker/entrypoint", "cellstore", "status"]
CMD ["cellstore", "up", "config/article.yaml", "--state", "/state"]

FROM built AS test
USER 0
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libmodbus-dev nginx \
    && rm -rf /var/lib/apt/lists/*
USER 1000:1000
ENV CELLSTORE_REQUIRE_LAUNCH=1 ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST GZ_IP=127.0.0.1
HEALTHCHECK NONE
CMD ["colcon", "test", "--executor", "sequential", "--event-handlers", "console_direct+", \
    "--return-code-on-test-failure"]

FROM built AS rviz
USER 0
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ros-jazzy-rviz2 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*
USER 1000:1000
HEALTHCHECK NONE
CMD ["rviz2", "-d", "src/cellstore_viz/rviz/warehouse.rviz"]

# conda-forge's Ionic is the Gazebo that the tests run on. It brings its own Python bindings.
FROM built AS gazebo
USER 0
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libegl-mesa0 libglx-mesa0 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*
USER 1000:1000
RUN docker/entrypoint cellstore gazebo install
CMD ["cellstore", "up", "config/article.yaml", "--state", "/state", "--driver", "gazebo"]

FROM built AS warehouse
# Even with no -v, the record is not lost with the container.
VOLUME /state
