# A gateway on http://127.0.0.1:8181 with three simulated switches, mounted as sw1 to sw3.
# `docker compose --profile cluster up` adds a cluster of three members, three etcd and PostgreSQL, on ports 8281 to 8283.
x-etcd: &etcd
  profiles: [cluster]
  image: quay.io/coreos/etcd:v3.5.21

x-etcd-settings: &etcd-settings
  ETCD_DATA_DIR: /data
  ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
  ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
  ETCD_INITIAL_CLUSTER: etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
  ETCD_AUTO_COMPACTION_RETENTION: 1h

x-member: &member
  profiles: [cluster]
  build: .
  depends_on: [etcd1, etcd2, etcd3, postgres]
  # A member that starts before etcd has a leader gives up.
  restart: on-failure:10
  stop_grace_period: 90s
  environment:
    OFGATE_ADMIN_PASSWORD: ${OFGATE_ADMIN_PASSWORD}
    OFGATE_SECRET: ${OFGATE_SECRET:-}
    OFGATE_ETCD: http://etcd1:2379,http://etcd2:2379,http://etcd3:2379
    OFGATE_ARCHIVE_URL: postgres://ofgate@postgres/ofgate

services:
  gateway:
    build: .
    environment:
      OFGATE_ADMIN_PASSWORD: ${OFGATE_ADMIN_PASSWORD:?choose a password for the user admin}
    ports: ["127.0.0.1:8181:8181"]
    volumes: ["data:/var/lib/ofgate"]
    # Long enough for an edit that is under way to finish, or to time out.
    stop_grace_period: 90s
    healthcheck:
      test:
        ["CMD", "node", "-e", "fetch('http://127.0.0.1:8181/health').then((reply) => process.exit(reply.ok ? 0 : 1))"]
      interval: 5s

  switches:
    build: .
    command: ["simulate", "--host", "0.0.0.0", "--port", "17830", "--count", "3"]

  mount:
    image: curlimages/curl:8.10.1
    depends_on:
      gateway: { condition: service_healthy }
      switches: { condition: service_started }
    environment:
      PASSWORD: ${OFGATE_ADMIN_PASSWORD}
      GATEWAY: http://gateway:8181
      SWITCHES: switches
      FIRST_PORT: "17830"
    entrypoint: ["sh", "-ec"]
    command:
      - |
        for n in 1 2 3; do
          curl -sS --fail-with-body -u "admin:$$PASSWORD" -X PUT -H 'Content-Type: application/json' \
            -d "{\"node\": {\"host\": \"$$SWITCHES\", \"port\": $$((FIRST_PORT + n - 1)),
                 \"login-password-unencrypted\": {\"username\": \"admin\", \"password\": \"admin\"}}}" \
            "$$GATEWAY/rests/data/network-topology:network-topology/topology=topology-netconf/node=sw$$n"
        done

  etcd1:
    <<: *etcd
    volumes: ["etcd1:/data"]
    environment:
      <<: *etcd-settings
      ETCD_NAME: etcd1
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd1:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://etcd1:2380

  etcd2:
    <<: *etcd
    volumes: ["etcd2:/data"]
    environment:
      <<: *etcd-settings
      ETCD_NAME: etcd2
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd2:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://etcd2:2380

  etcd3:
    <<: *etcd
    volumes: ["etcd3:/data"]
    environment:
      <<: *etcd-settings
      ETCD_NAME: etcd3
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd3:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://etcd3:2380

  postgres:
    profiles: [cluster]
    image: postgres:15
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: ofgate
      # Like etcd here, it asks for no password and publishes no port.
      POSTGRES_HOST_AUTH_METHOD: trust

  member1:
    <<: *member
    command: ["serve", "--advertise-url", "http://member1:8181"]
    ports: ["127.0.0.1:8281:8181"]

  member2:
    <<: *member
    command: ["serve", "--advertise-url", "http://member2:8181"]
    ports: ["127.0.0.1:8282:8181"]

  member3:
    <<: *member
    command: ["serve", "--advertise-url", "http://member3:8181"]
    ports: ["127.0.0.1:8283:8181"]

volumes:
  data:
  etcd1:
  etcd2:
  etcd3:
  postgres:
