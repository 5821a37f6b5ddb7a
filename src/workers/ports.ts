import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { ListenerPlan } from '../config/plan.js';
import type { Binding } from '../listeners/listener.js';
import { createDatagramSocket } from '../listeners/udp-portable.js';
import { bindError } from './bind-error.js';

/** A port that is free for UDP is nearly always free for TCP. */
const FREE_PORT_TRIES = 20;

interface Held {
  readonly port: number;
  release(): Promise<unknown>;
}

/** Binds without SO_REUSEPORT, which fails if anyone has the address, another copy of this program included. */
async function hold({ protocol }: ListenerPlan, { ip, port, ipv6Only }: Binding): Promise<Held> {
  const socket = protocol === 'udp' ? createDatagramSocket(ip, { ipv6Only }) : createServer((early) => early.destroy());
  const release = (): Promise<unknown> => new Promise((resolve) => socket.close(() => resolve(undefined)));
  const listening = once(socket, 'listening');
  if ('bind' in socket) socket.bind(port, ip);
  else socket.listen({ host: ip, port, ipv6Only });
  try {
    await listening;
  } catch (error) {
    await release();
    throw bindError(error, protocol, { ip, port });
  }
  return { port: (socket.address() as AddressInfo).port, release };
}

/** Holds one port for all of `group`, adding to `held`. */
async function holdTogether(group: readonly ListenerPlan[], held: Held[]): Promise<number> {
  const [first, ...others] = group;
  for (let tries = 1; ; tries++) {
    const { port } = held[held.push(await hold(first, first.binding)) - 1];
    try {
      for (const other of others) held.push(await hold(other, { ...other.binding, port }));
      return port;
    } catch (error) {
      if (first.binding.port !== 0 || tries === FREE_PORT_TRIES) throw error;
    }
  }
}

/** Makes sure that every listener's address is free, and replaces each port 0. UDP and TCP get the same port. */
export async function claimPorts(listeners: readonly ListenerPlan[]): Promise<ListenerPlan[]> {
  const held: Held[] = [];
  const claimed: ListenerPlan[] = [];
  try {
    while (claimed.length < listeners.length) {
      // A UDP listener is followed by its TCP twin.
      const group = listeners.slice(
        claimed.length,
        claimed.length + (listeners[claimed.length].protocol === 'udp' ? 2 : 1),
      );
      const port = await holdTogether(group, held);
      claimed.push(...group.map((listener) => ({ ...listener, binding: { ...listener.binding, port } })));
    }
    return claimed;
  } finally {
    await Promise.all(held.map((socket) => socket.release()));
  }
}
