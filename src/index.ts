import type { ConfigInput } from './config/schema.js';
import { Server, type StartOptions } from './server.js';

export { ConfigError, type Problem } from './config/problems.js';
export type { ConfigInput as Config } from './config/schema.js';
export type { Logger } from './log.js';
export type { BoundAddress, Server, StartOptions } from './server.js';

/** Starts a proxy from a configuration, or from the path of a file. Resolves once every listener answers. */
export async function start(config: ConfigInput | string, options: StartOptions = {}): Promise<Server> {
  return Server.start(config, options);
}
