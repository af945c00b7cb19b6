# Spanjudge on PostgreSQL: one node that receives OTLP and serves the API, and two that score.
#   SPANJUDGE_API_KEY=... POSTGRES_PASSWORD=... docker compose -f examples/compose.yaml up --build
x-node: &node
  build: ..
  restart: unless-stopped
  depends_on:
    postgres: { condition: service_healthy }
  volumes:
    - ./spanjudge.yaml:/config/spanjudge.yaml:ro

x-environment: &environment
  SPANJUDGE_CONFIG: /config/spanjudge.yaml
  SPANJUDGE_DB: postgres://spanjudge@postgres:5432/spanjudge
  SPANJUDGE_API_KEY: ${SPANJUDGE_API_KEY:?Choose a key}
  # Set separately from the URL, so that the password needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: spanjudge
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, spanjudge]
      interval: 2s
      retries: 30

  ingest:
    <<: *node
    environment: { <<: *environment, SPANJUDGE_ROLE: ingest }
    ports: ["127.0.0.1:4318:4318", "127.0.0.1:4317:4317"]

  worker:
    <<: *node
    environment: { <<: *environment, SPANJUDGE_ROLE: worker }
    deploy: { replicas: 2 }

volumes:
  postgres:
