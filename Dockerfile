# Another base must be Debian or Ubuntu, with Node 20.19 or later, npm, and a user named node.
ARG BASE_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY . .
RUN npm ci
RUN npm prune --omit=dev --ignore-scripts

FROM ${BASE_IMAGE}
RUN apt-get update \
  && apt-get install --yes --no-install-recommends \
    bubblewrap ca-certificates git openssh-client procps socat tini \
  && rm -rf /var/lib/apt/lists/* \
  && install --directory --owner=node --group=node /data \
  && ln -s /app/dist/src/cli/main.js /usr/local/bin/swell
WORKDIR /app
COPY --from=build /app/package.json /app/app.yml ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/web web
COPY --from=build /app/probes probes
COPY --from=build --chmod=755 /app/dist dist

USER node
WORKDIR /data
VOLUME /data
ENV HOST=0.0.0.0 PORT=3000 SWELL_DATA_DIR=/data/swell
EXPOSE 3000
HEALTHCHECK --start-period=60s --timeout=10s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.PORT + '/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["tini", "--", "swell"]
CMD ["serve"]
