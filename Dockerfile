FROM node:20-bookworm-slim AS build
WORKDIR /opt/ofgate
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
WORKDIR /opt/ofgate
COPY --from=build /opt/ofgate/package.json /opt/ofgate/LICENSE ./
COPY --from=build /opt/ofgate/node_modules node_modules
COPY --from=build /opt/ofgate/dist dist
COPY --from=build /opt/ofgate/schemas schemas
COPY --from=build /opt/ofgate/monitoring monitoring
COPY --from=build /opt/ofgate/web web
RUN install -d -o node -g node /var/lib/ofgate
USER node
# It listens beyond the container's loopback, so it starts only once OFGATE_ADMIN_PASSWORD is set.
ENV OFGATE_HOST=0.0.0.0 OFGATE_DATA_DIR=/var/lib/ofgate
VOLUME /var/lib/ofgate
EXPOSE 8181
ENTRYPOINT ["node", "/opt/ofgate/dist/bin/ofgate.js"]
CMD ["serve"]
