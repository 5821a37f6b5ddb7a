import { fileURLToPath } from 'node:url';
import { start } from '../index.js';
import type { EngineName } from '../workers/engine.js';
import { banner } from './banner.js';
import { consoleLogger } from './console-log.js';

export const DEMO_FILE = fileURLToPath(new URL('../../examples/demo.yaml', import.meta.url));

export async function serve(options: { config?: string; upstream?: string[]; engine?: EngineName }): Promise<void> {
  const { config = DEMO_FILE, upstream, engine } = options;
  const server = await start(config, { upstream, engine, logger: consoleLogger(process.stderr) });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close());
  // The supervisor has logged the failure.
  process.on('SIGHUP', () => server.reload().catch(() => {}));
  console.log(banner(server, 'localhost'));
}
