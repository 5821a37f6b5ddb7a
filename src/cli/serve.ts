import { fileURLToPath } from 'node:url';
import { start } from '../index.js';
import { createLogger } from '../log.js';
import type { EngineName } from '../workers/engine.js';
import { banner } from './banner.js';

export const DEMO_FILE = fileURLToPath(new URL('../../examples/demo.yaml', import.meta.url));

export async function serve(options: { config?: string; upstream?: string[]; engine?: EngineName }): Promise<void> {
  const { config = DEMO_FILE, upstream, engine } = options;
  const server = await start(config, { upstream, engine, logger: createLogger(process.stderr) });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close());
  console.log(banner(server, 'localhost'));
}
