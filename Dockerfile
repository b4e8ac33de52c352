# docs/operate/container.md says how to run the image. BASE is Debian with Node.js and its headers under /usr/local.
ARG BASE=docker.io/library/node:24-bookworm-slim

FROM ${BASE} AS build
RUN apt-get update && apt-get install -y --no-install-recommends python3 make g++
WORKDIR /src
# Dependencies first, so that a change to the source does not compile SQLite again.
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund \
 && npm_config_nodedir=/usr/local npm_config_build_from_source=better-sqlite3 JOBS=max npm rebuild better-sqlite3
COPY . .
# The image holds what the npm package holds, and its production dependencies less SQLite's sources and objects.
RUN npm pack --pack-destination /tmp \
 && mkdir /opt/spbd && tar -xzf /tmp/spbd-*.tgz -C /opt/spbd --strip-components=1 \
 && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
 && rm -rf node_modules/better-sqlite3/deps \
 && find node_modules/better-sqlite3/build -type f ! -name better_sqlite3.node -delete \
 && mv node_modules /opt/spbd/

FROM ${BASE}
# libbpf loads the kernel datapath. ip makes VXLAN ports, and with ping lets the image serve as a host in containerlab.
RUN apt-get update \
 && apt-get install -y --no-install-recommends libbpf1 iproute2 iputils-ping \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/spbd /opt/spbd
RUN ln -s /opt/spbd/bin/spbd.js /usr/local/bin/spbd && install -d -m 700 /var/lib/spbd
VOLUME /var/lib/spbd
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["spbd", "health"]
# The user stays root, because Docker gives added capabilities to no other. It needs NET_RAW, NET_ADMIN and BPF.
ENTRYPOINT ["spbd"]
CMD ["run", "--config", "/etc/spbd/spbd.yaml"]
