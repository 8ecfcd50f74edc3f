# A gateway on http://127.0.0.1:8181 with three simulated switches, mounted as sw1 to sw3.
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

volumes:
  data:
