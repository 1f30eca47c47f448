# Put the App's credentials, the model key and a POSTGRES_PASSWORD of letters and digits into .env.
# Then: docker compose up --build
x-swell: &swell
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgres://swell:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/swell
    HOST: 0.0.0.0
    PORT: "3000"
  # Bubblewrap makes user namespaces and mounts its own /proc, which Docker's default profiles forbid.
  security_opt:
    - seccomp=unconfined
    - apparmor=unconfined
    - systempaths=unconfined
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  stop_grace_period: 30m

services:
  serve:
    <<: *swell
    command: serve
    ports: ["3000:3000"]
    volumes: ["serve:/data"]

  runner:
    <<: *swell
    command: runner
    volumes: ["/data"]
    # A runner listens on no port.
    healthcheck:
      disable: true

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: swell
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--username=swell", "--host=127.0.0.1"]
      interval: 5s
    restart: unless-stopped

volumes:
  serve:
  postgres:
