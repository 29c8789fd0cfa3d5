# From the repository's root: docker build -f ops/docker/Dockerfile -t isoquad .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY ops/build ops/build
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY pipelines pipelines
RUN ln -s /app/dist/cli/main.js /usr/local/bin/isoquad && install -d -o node -g node /data
# The image's "node" user, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
# The health check asks ISOQUAD_PORT. It is set here because a worker would otherwise pick a free port.
ENV NODE_ENV=production ISOQUAD_DATA=/data ISOQUAD_HOST=0.0.0.0 ISOQUAD_PORT=8080
VOLUME /data
EXPOSE 8080
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.ISOQUAD_PORT}/readyz`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["isoquad"]
CMD ["demo"]
