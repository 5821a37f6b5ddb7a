import { availableParallelism, homedir } from 'node:os';
import { join } from 'node:path';
import { SyntaxFault } from '../core/wire/name.js';
import { MAX_TARGETS } from '../upstream/inquiry.js';
import { Compilation, Identity } from './context.js';
import type { ConfigDocument } from './document.js';
import { compileListeners } from './endpoints.js';
import type { Plan } from './plan.js';
import { ConfigError, type Problem, Report } from './problems.js';
import { compileView } from './rules.js';
import { type Config, DEFAULT_ADMIN } from './schema.js';
import { Sources } from './sources.js';
import { parseTarget, type TargetSpec } from './target.js';
import { validate } from './validate.js';

/** Each worker has a cache of its own, so more of them cost memory and hits. */
const MAX_AUTO_WORKERS = 16;

export interface CompileOptions {
  /** Replaces `internet`. */
  readonly upstream?: readonly string[];
  readonly identity?: Identity;
}

export interface Compiled {
  readonly config: Config;
  readonly plan: Plan;
  readonly warnings: readonly Problem[];
  /** The files that the configuration names. */
  readonly files: readonly string[];
}

function parseUpstream(texts: readonly string[]): TargetSpec[] {
  try {
    if (texts.length > MAX_TARGETS) throw new SyntaxFault(`there are ${texts.length}. Keep at most ${MAX_TARGETS}`);
    return texts.map(parseTarget);
  } catch (error) {
    throw error instanceof SyntaxFault ? new ConfigError([{ key: '--upstream', message: error.message }]) : error;
  }
}

/** systemd sets STATE_DIRECTORY for a unit that has `StateDirectory=`. */
function defaultStateDir(): string {
  const { STATE_DIRECTORY, XDG_STATE_HOME } = process.env;
  return STATE_DIRECTORY?.split(':')[0] || join(XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'resolvent');
}

/** Checks a configuration and compiles it. Throws a `ConfigError` with every error. Opens no socket. */
export function compile(document: ConfigDocument, options: CompileOptions = {}): Compiled {
  const { upstream = [], identity = new Identity() } = options;
  const report = new Report(document.file, document.lineOf);
  const config = validate(document.data, report);
  if (config === undefined) throw report.failure();
  if (upstream.length > 0) config.internet = { targets: parseUpstream(upstream) };

  const compilation = new Compilation(report, identity, document.folder);
  const listeners = compileListeners(config, compilation);
  const sources = new Sources(config, listeners, compilation);
  const views = [compileView(config, sources, compilation)];
  if (report.errors.length > 0) throw report.failure();

  const { workers, admin, stateDir, cache, limits, shutdown, udpSegmentation, ticketRotationSeconds } = config;
  const plan: Plan = {
    seed: identity.seed,
    workers: workers === 'auto' ? Math.min(availableParallelism(), MAX_AUTO_WORKERS) : workers,
    admin: admin === false ? undefined : { ...(admin ?? DEFAULT_ADMIN), required: admin !== undefined },
    stateDir: stateDir === undefined ? defaultStateDir() : compilation.resolve(stateDir),
    cache,
    limits,
    shutdown,
    udpSegmentation,
    ticketRotationSeconds,
    listeners,
    views,
    sources: sources.sources,
    targets: sources.targets,
  };
  return { config, plan, warnings: report.warnings, files: [...compilation.files] };
}
