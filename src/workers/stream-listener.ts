import { createServer, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ListenerPlan } from '../config/plan.js';
import type { Ingress } from '../core/ingress.js';
import type { Connection, Connections } from '../listeners/connections.js';
import { serveHttp1 } from '../listeners/doh/http1.js';
import type { Listener } from '../listeners/listener.js';
import { serveDnsStream } from '../listeners/tcp.js';
import { TlsGate } from '../listeners/tls.js';
import type { Engine } from './engine.js';

/** A listening TCP socket, and the stack of protocols that its connections go through. */
export class StreamListener implements Listener {
  private readonly server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => this.accept(socket));
  private readonly gate: TlsGate | undefined;

  constructor(
    private readonly plan: ListenerPlan,
    private readonly ingress: Ingress,
    private readonly connections: Connections,
    private readonly engine: Engine,
  ) {
    const { credentials } = plan;
    this.gate = credentials && new TlsGate(credentials, ['h2', 'http/1.1'], (...secured) => this.secured(...secured));
  }

  async listen(): Promise<this> {
    await this.engine.listenTcp(this.server, this.plan.binding);
    // A failed accept, for lack of descriptors say, costs that one connection.
    this.server.on('error', () => {});
    return this;
  }

  private accept(socket: Socket): void {
    const connection = this.connections.admit(socket, this.ingress);
    if (connection === undefined) return;
    if (this.gate === undefined) serveDnsStream(socket, connection);
    else this.gate.accept(connection);
  }

  private secured(socket: TLSSocket, connection: Connection): void {
    socket.allowHalfOpen = false;
    if (socket.alpnProtocol === 'h2') this.engine.serveHttp2(socket, connection);
    else serveHttp1(socket, connection);
  }

  stop(): void {
    if (this.server.listening) this.server.close();
    this.connections.finish(this.ingress);
  }

  close(): void {
    this.stop();
  }
}
