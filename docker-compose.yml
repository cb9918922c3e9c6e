# Production. The settings come from a file named .env beside this one: see docs/production.md.
name: airqa

x-airqa: &airqa
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local
  environment:
    AIRQA_BASE_URL: https://${AIRQA_DOMAIN:?the host name that users type}
    AIRQA_SECRET_KEY: ${AIRQA_SECRET_KEY:?make one with openssl rand -hex 32}
    AIRQA_MAIL_FROM: ${AIRQA_MAIL_FROM:?the sender of alerts}
    AIRQA_METRICS_TOKEN: ${AIRQA_METRICS_TOKEN:-}
    AIRQA_TIME_ZONE: ${AIRQA_TIME_ZONE:-UTC}
    AIRQA_LOG_FORMAT: json
    DATABASE_URL: postgres://airqa:${POSTGRES_PASSWORD:?make one with openssl rand -hex 32}@postgres:5432/airqa
    REDIS_URL: redis://redis:6379/0
    EMAIL_URL: ${EMAIL_URL:?the mail server for alerts}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_started}

x-work-check: &work-check
  interval: 60s
  timeout: 30s
  start_period: 60s

services:
  migrate:
    <<: *airqa
    command: [airqa, prepare]
    restart: "no"
    volumes: ["backups:/backups"]
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *airqa
    command: [airqa, web, --bind, "0.0.0.0:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
      interval: 10s
      timeout: 10s
      start_period: 60s

  # Alerts and mail have a worker to themselves, so PDFs and imports cannot hold them up.
  worker-quick:
    <<: *airqa
    command: [airqa, worker, --queue, quick]
    healthcheck:
      <<: *work-check
      test: [CMD, airqa, health, quick]

  worker-heavy:
    <<: *airqa
    command: [airqa, worker, --queue, heavy]
    healthcheck:
      <<: *work-check
      test: [CMD, airqa, health, heavy]

  beat:
    <<: *airqa
    command: [airqa, beat]
    healthcheck:
      <<: *work-check
      test: [CMD, airqa, health, scheduler]

  postgres:
    image: postgres:17
    restart: unless-stopped
    logging: *logging
    shm_size: 256mb
    environment:
      POSTGRES_USER: airqa
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?make one with openssl rand -hex 32}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the first start opens only once the database is made.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, airqa]
      interval: 5s
      start_period: 60s

  # It carries only the ids of jobs, so it needs no volume.
  redis:
    image: redis:7
    command: [redis-server, --save, ""]
    restart: unless-stopped
    logging: *logging
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 10s

  proxy:
    image: caddy:2
    restart: unless-stopped
    logging: *logging
    ports: ["80:80", "443:443"]
    environment:
      AIRQA_DOMAIN: ${AIRQA_DOMAIN:?the host name that users type}
    volumes: ["./deploy/Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    depends_on:
      web: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:2019/config/"]
      interval: 30s

volumes:
  backups:
  certificates:
  postgres:
