import { on } from 'node:events';
import { UserError } from '../config/problems.js';
import { createEngine } from './engine.js';
import type { Acknowledgement, Assignment, Command } from './messages.js';
import { Service } from './service.js';

/** A worker's one piscina task, which lasts as long as the worker serves. Queries never cross threads. */
export default async function serve({ index, engine, port }: Assignment): Promise<void> {
  const acknowledge = (acknowledgement: Acknowledgement): void => port.postMessage(acknowledgement);
  let service: Service | undefined;
  acknowledge({});
  for await (const [command] of on(port, 'message') as AsyncIterable<[Command]>) {
    if (command.kind === 'close') break;
    try {
      const { deployment } = command;
      service = new Service(index, createEngine(engine, deployment.plan.udpSegmentation), deployment);
      await service.listen();
      acknowledge({});
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      acknowledge({ error: error.message });
    }
  }
  service?.close();
  acknowledge({});
}
