# docs/operating/deployment.md has the steps. The API does not start before it has a key.
name: windrel

x-windrel: &windrel
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - {path: .env, required: false}  # any WINDREL_ setting in it, but for those below
  environment:
    WINDREL_PORT: "8000"  # PUBLISH chooses the port outside
    WINDREL_DATABASE_URL: postgresql://windrel@postgres:5432/windrel
    PGPASSWORD: ${POSTGRES_PASSWORD:?put a password into .env}
    WINDREL_BROKER_URL: redis://redis:6379/0
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

services:
  api:
    <<: *windrel
    command: [windrel, serve, --processes, "${API_PROCESSES:-2}"]
    ports: ["${PUBLISH:-8000}:8000"]
    networks: [default, inner]
    volumes: ["backups:/backups"]

  worker:
    <<: *windrel
    command: [windrel, worker, --concurrency, "${WORKER_PROCESSES:-2}"]
    networks: [inner]
    healthcheck: {disable: true}  # it serves nothing to ask; leases notice a dead one

  redis:
    image: redis:7.2-alpine
    command: [redis-server, --save, ""]  # it holds only ids, which are sent again if lost
    restart: unless-stopped
    networks: [inner]
    healthcheck: {test: [CMD, redis-cli, ping], interval: 5s}

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: windrel
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put a password into .env}
    networks: [inner]
    volumes: ["store:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, --host, 127.0.0.1, --username, windrel], interval: 5s, start_period: 60s}

networks:
  inner: {internal: true}

volumes:
  store:
  backups:
