# From the top of the clone: docker build -f deploy/Dockerfile -t ttld .
# With --target slim it has no SciPy, which only some of `ttld model` needs.

FROM python:3.11-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
COPY . /src
RUN python -m venv --without-pip /opt/ttld \
 && python -m pip --python /opt/ttld/bin/python install --no-cache-dir /src

FROM build AS build-slim
RUN python -m pip --python /opt/ttld/bin/python uninstall --yes scipy

FROM python:3.11-slim AS base
RUN install -d -o 10001 -g 10001 -m 0700 /var/lib/ttld
ENV PATH=/opt/ttld/bin:$PATH
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
EXPOSE 19473/tcp 19474/tcp 19474/udp
ENTRYPOINT ["ttld"]
# As everywhere, ttld listens on loopback until it is told otherwise.
CMD ["run", "--state-dir", "/var/lib/ttld"]

FROM base AS slim
COPY --from=build-slim /opt/ttld /opt/ttld

# The last stage is the default.
FROM base AS full
COPY --from=build /opt/ttld /opt/ttld
