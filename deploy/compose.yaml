# Put PORTAL_URL, PORTAL_MASTER_KEY and POSTGRES_PASSWORD into a file .env beside this one, with
# any other settings. Then: docker compose up --detach --build && docker compose logs setup
#
# nginx runs on the host, with nginx/portal.conf. It finds the web servers at ports 8001 and 8002,
# and the export in /var/lib/federation-portal-export. User 10001 must own the host's folders.

name: federation-portal

x-portal: &portal
  image: federation-portal
  pull_policy: never
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    PORTAL_URL: ${PORTAL_URL:?Set it to the portal's https address}
    PORTAL_MASTER_KEY: ${PORTAL_MASTER_KEY:?Set it to 32 random bytes in base64url}
    DATABASE_URL: postgresql://portal:${POSTGRES_PASSWORD:?Set it to letters and digits}@postgresql/portal
    REDIS_URL: redis://redis/0
    PORTAL_EXPORT_DIR: /var/lib/federation-portal-export
    PORTAL_JOURNAL_DIR: /var/lib/federation-portal-journal
    # The host, as containers see it.
    PORTAL_TRUSTED_PROXIES: 172.30.77.1
  volumes:
    - data:/var/lib/federation-portal
    - /var/lib/federation-portal-export:/var/lib/federation-portal-export
    - /var/lib/federation-portal-journal:/var/lib/federation-portal-journal
    - /var/backups/federation-portal:/var/backups/federation-portal
    # On a disk, since uploads and exported lists can be large.
    - /tmp
  depends_on:
    setup: { condition: service_completed_successfully }

services:
  setup:
    <<: *portal
    build: { context: .., dockerfile: deploy/Containerfile }
    command: [setup]
    restart: "no"
    depends_on:
      postgresql: { condition: service_healthy }
      redis: { condition: service_started }

  web:
    <<: *portal
    command: [web, --bind, 0.0.0.0, --port, "8000"]
    scale: 2
    ports: ["127.0.0.1:8001-8002:8000"]
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/readyz')"]
      start_period: 30s

  worker:
    <<: *portal
    command: [worker]
    scale: 2

  scheduler:
    <<: *portal
    command: [scheduler]

  export:
    <<: *portal
    command: [export, --watch]

  postgresql:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: portal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["postgresql:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, portal]
      interval: 5s
      retries: 24

  redis:
    image: redis:7
    restart: unless-stopped
    # Its messages only wake workers, so there is nothing to save.
    command: [redis-server, --save, ""]

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.77.0/24, gateway: 172.30.77.1 }]

volumes:
  data:
  postgresql:
