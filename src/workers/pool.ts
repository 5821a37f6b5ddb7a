import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { UserError } from '../config/problems.js';
import type { EngineName } from './engine.js';
import type { Acknowledgement, Assignment, Command, Deployment } from './messages.js';

/** The main thread's end of one worker. */
class Member {
  readonly started: Promise<void>;
  private readonly port: MessagePort;
  private readonly waiting: { resolve(): void; reject(error: unknown): void }[] = [];
  private ended = false;

  constructor(piscina: Piscina, index: number, engine: EngineName, onCrash: (error: unknown) => void) {
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    this.started = this.acknowledged();
    port1.on('message', ({ error }: Acknowledgement) => {
      const waiter = this.waiting.shift();
      if (error === undefined) waiter?.resolve();
      else waiter?.reject(new UserError(error));
    });
    const assignment: Assignment = { index, engine, port: port2 };
    piscina.run(assignment, { transferList: [port2] as never }).catch((error: unknown) => {
      this.ended = true;
      for (const waiter of this.waiting.splice(0)) waiter.reject(error);
      onCrash(error);
    });
  }

  send(command: Command): Promise<void> {
    if (this.ended) return Promise.resolve();
    this.port.postMessage(command);
    return this.acknowledged();
  }

  private acknowledged(): Promise<void> {
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }
}

/** Long-lived workers that own the listeners. */
export class WorkerPool {
  private readonly piscina: Piscina;
  private readonly members: Member[];

  constructor(size: number, engine: EngineName, onCrash: (error: unknown) => void) {
    this.piscina = new Piscina({
      filename: new URL('./worker.js', import.meta.url).href,
      minThreads: size,
      maxThreads: size,
      // By default piscina parks a worker in Atomics.wait, which would freeze its sockets and timers.
      atomics: 'disabled',
      recordTiming: false,
    });
    this.piscina.on('error', onCrash);
    this.members = Array.from({ length: size }, (_, index) => new Member(this.piscina, index, engine, onCrash));
  }

  async started(): Promise<void> {
    await Promise.all(this.members.map((member) => member.started));
  }

  async deploy(deployment: Deployment): Promise<void> {
    await Promise.all(this.members.map((member) => member.send({ kind: 'deploy', deployment })));
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.members.map((member) => member.send({ kind: 'close' })));
    await this.piscina.destroy();
  }
}
