# Builds for the platform that it runs on: linux/amd64 or linux/arm64. The CNI binary embeds the
# build image's Node.js and glibc, and the addon is linked against that, so both images use glibc.
ARG BUILD_IMAGE=node:24-bookworm
ARG RUNTIME_IMAGE=node:24-bookworm-slim

FROM ${BUILD_IMAGE} AS modules
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -r node_modules/typescript node_modules/@typescript node_modules/.bin/tsc \
  && find node_modules -type f \( -name '*.ts' -o -name '*.map' \) -delete

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN make build && rm -r dist/cni-build

FROM ${RUNTIME_IMAGE}
WORKDIR /usr/lib/podrouter
COPY --from=modules /src/node_modules node_modules
COPY --from=build /src/package.json ./
COPY --from=build /src/dist dist
ENV NODE_ENV=production PATH=/usr/lib/podrouter/dist/bin:$PATH
ENTRYPOINT ["podrouter"]
