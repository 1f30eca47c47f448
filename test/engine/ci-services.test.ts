import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { servicesIn } from '../../src/engine/init/ci-services.ts';

const WORKFLOW = `
env: { PIN: 0123 }
jobs:
  test:
    strategy: { matrix: { postgres: [16.10, 17], include: [{ cache: { image: "redis:7" } }] } }
    services:
      db:
        image: postgres:%{{ matrix.postgres }}
        env: { POSTGRES_PASSWORD: "%{{ env.PIN }}", LICENCE: "%{{ secrets.LICENCE }}" }
        ports: ["127.0.0.1:5433:5432"]
        options: >-
          --health-cmd "psql -c \\"select 1\\""
          --health-interval 10s --privileged
      cache: { image: "%{{ matrix.cache.image }}", ports: [6379/tcp, 6380:6380], options: --health-cmd=ping }
      mail: mailhog/mailhog
      none: { image: "" }
  other:
    services:
      db: { image: mysql }
      twin: { image: redis, ports: [6379] }
      web: { image: nginx, ports: ["8080:80"] }
      chosen: { image: "%{{ inputs.image }}" }
      ours: { image: memcached }
`.replaceAll('%{', '${');

test("a workflow's services become Swell's, and what cannot is named", () => {
  const configured = Config.parse({ services: { ours: { run: 'memcached' } } }).services;
  const { services, leftOut } = servicesIn(['not: [yaml', '', WORKFLOW], configured);
  expect(services).toEqual(
    Config.parse({
      services: {
        db: {
          image: 'postgres:16.10',
          port: '5433:5432',
          ready: 'psql -c "select 1"',
          env: { POSTGRES_PASSWORD: '0123' },
        },
        cache: { image: 'redis:7', port: [6379, 6380], ready: 'ping' },
        mail: { image: 'mailhog/mailhog' },
      },
    }).services,
  );
  expect(leftOut).toEqual([
    { what: 'LICENCE of the service db', why: 'only CI knows its value' },
    { what: 'the service twin', why: 'another service has its port' },
    { what: 'the service web', why: expect.stringContaining('a port from 1024') },
    { what: 'the service chosen', why: expect.stringContaining('a name such as') },
  ]);
});
