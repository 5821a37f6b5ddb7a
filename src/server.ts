import { AdminServer } from './admin/http.js';
import { Metrics } from './admin/metrics.js';
import { compile } from './config/compile.js';
import type { ConfigDocument } from './config/document.js';
import { isEncrypted, type ListenerPlan, type Plan } from './config/plan.js';
import { formatProblem, UserError } from './config/problems.js';
import type { SocketAddress } from './core/address.js';
import type { Protocol } from './core/ingress.js';
import { type Logger, SILENT } from './log.js';
import { hostsOf, localCaFile, localCredentials } from './tls/local-ca.js';
import { allocateCounters } from './workers/counter-store.js';
import { chooseEngine, type EngineName, sharesPorts } from './workers/engine.js';
import type { Deployment } from './workers/messages.js';
import { WorkerPool } from './workers/pool.js';
import { claimPorts } from './workers/ports.js';

export interface StartOptions {
  /** Default: native where the addon loads, else portable. */
  readonly engine?: EngineName;
  /** Replaces the targets of the Internet rule. */
  readonly upstream?: readonly string[];
  /** A pino logger, or anything with its `info`, `warn` and `error`. Default: none. */
  readonly logger?: Logger;
}

export interface BoundAddress {
  readonly endpoint: string;
  /** The address by which metrics know it, which may be simulated. */
  readonly ip: string;
  readonly protocol: Protocol;
  /** Where to send queries. */
  readonly address: string;
  readonly port: number;
}

function needsLocalCertificate(listener: ListenerPlan): boolean {
  return isEncrypted(listener.protocol) && listener.credentials === undefined;
}

/** A running proxy. */
export class Server {
  readonly engine: EngineName;
  /** What is slower than it could be, why, and how to change that. */
  readonly engineNote: string | undefined;
  /** Where /metrics and the health checks are served. */
  admin: SocketAddress | undefined;
  /** The CA that clients must trust, if a listener has the generated certificate. */
  caFile: string | undefined;
  /** @internal */
  deployment!: Deployment;
  private readonly logger: Logger;
  private readonly collector = new Metrics(this);
  private pool: WorkerPool | undefined;
  private adminServer: AdminServer | undefined;
  private ready = false;
  private closing: Promise<void> | undefined;

  private constructor(private readonly options: StartOptions) {
    ({ name: this.engine, note: this.engineNote } = chooseEngine(options.engine));
    this.logger = options.logger ?? SILENT;
  }

  /** @internal */
  static async start(document: ConfigDocument, options: StartOptions): Promise<Server> {
    const server = new Server(options);
    try {
      await server.open(document);
    } catch (error) {
      await server.close();
      throw error;
    }
    return server;
  }

  get addresses(): BoundAddress[] {
    return this.deployment.plan.listeners.map(({ endpoint, ip, protocol, binding }) => ({
      endpoint,
      ip,
      protocol,
      address: binding.ip,
      port: binding.port,
    }));
  }

  get workers(): number {
    return this.deployment.counters.workers;
  }

  /** What /metrics serves. */
  metrics(): Promise<string> {
    return this.collector.text();
  }

  close(): Promise<void> {
    this.ready = false;
    this.closing ??= (async () => {
      await this.pool?.close();
      await this.adminServer?.close();
    })();
    return this.closing;
  }

  private async open(document: ConfigDocument): Promise<void> {
    const { plan, warnings } = compile(document, this.options);
    for (const warning of warnings) this.logger.warn({}, formatProblem(warning));
    this.pool = new WorkerPool(plan.workers, this.engine, (error) => {
      if (this.closing !== undefined) return;
      this.ready = false;
      this.logger.error({ err: error }, 'a worker has crashed');
    });
    const [certified] = await Promise.all([this.certify(plan), this.pool.started()]);
    const listeners = await claimPorts(certified);
    const addresses = [...new Set(listeners.map(({ binding }) => binding.ip))];
    this.deployment = {
      plan: { ...plan, listeners },
      counters: allocateCounters(plan, plan.workers),
      owners: sharesPorts(this.engine) ? undefined : new Map(addresses.map((ip, i) => [ip, i % plan.workers])),
    };
    await this.pool.deploy(this.deployment);
    this.ready = true;
    await this.openAdmin(plan.admin);
  }

  private async certify({ listeners, stateDir }: Plan): Promise<readonly ListenerPlan[]> {
    const lacking = listeners.filter(needsLocalCertificate);
    if (lacking.length === 0) return listeners;
    const credentials = await localCredentials(stateDir, hostsOf(lacking));
    this.caFile = localCaFile(stateDir);
    return listeners.map((listener) => (needsLocalCertificate(listener) ? { ...listener, credentials } : listener));
  }

  private async openAdmin(address: Plan['admin']): Promise<void> {
    if (address === undefined) return;
    const adminServer = new AdminServer({
      '/metrics': async () => ({ type: this.collector.contentType, body: await this.metrics() }),
      '/healthz': () => ({ body: 'ok\n' }),
      '/readyz': () => (this.ready ? { body: 'ready\n' } : { status: 503, body: 'not ready\n' }),
    });
    try {
      this.admin = await adminServer.listen(address);
      this.adminServer = adminServer;
    } catch (error) {
      if (address.required || !(error instanceof UserError)) throw error;
      this.logger.warn({}, `${error.message} Serving without the admin port: set "admin" to have one.`);
    }
  }
}
