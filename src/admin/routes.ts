import type { Supervisor } from '../workers/supervisor.js';
import type { Routes } from './http.js';
import type { Metrics } from './metrics.js';

export function adminRoutes(supervisor: Supervisor, metrics: Metrics): Routes {
  return {
    '/metrics': async () => ({ type: metrics.contentType, body: await metrics.text() }),
    '/healthz': () => ({ body: 'ok\n' }),
    '/readyz': () => (supervisor.ready ? { body: 'ready\n' } : { status: 503, body: 'not ready\n' }),
  };
}
