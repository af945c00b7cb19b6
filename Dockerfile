# The full image has the compiler and Python that better-sqlite3 needs where no prebuilt binary fits.
FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The `prepare` script builds, and the sources are not here yet. They are left out of this layer, so changing them needs
# no new install.
RUN npm pkg delete scripts.prepare && npm ci --include=dev --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
ENV NODE_ENV=production \
    SPANJUDGE_DB=/data/spanjudge.db \
    SPANJUDGE_HOST=0.0.0.0
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY examples examples
COPY templates templates
RUN mkdir /data && chown node:node /data
# The image's `node` user, by number, so that Kubernetes can verify runAsNonRoot.
USER 1000:1000
VOLUME /data
EXPOSE 4318 4317
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:' + (Number(process.env.SPANJUDGE_PORT) || 4318) + '/healthz').then((reply) => process.exit(reply.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve"]
