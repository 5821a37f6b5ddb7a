import { isIP } from 'node:net';
import { z } from 'zod';
import { formatSocketAddress, isWildcard } from '../core/address.js';
import { SyntaxFault } from '../core/wire/name.js';
import { quote } from './problems.js';
import { choice, integer, ip, parsedText, parseIp, section, splitHostPort } from './values.js';

export type TargetTransport = 'udp' | 'tcp';

/** A target as the file gives it. */
export interface TargetSpec {
  readonly transport: TargetTransport;
  readonly ip: string;
  readonly port: number;
}

const FORMS = 'Write one like 192.0.2.53, 192.0.2.53:5353, "[2001:db8::1]:53" or tcp://192.0.2.53';

export function parseTarget(text: string): TargetSpec {
  const [, scheme = 'udp', rest] = /^(?:([a-z]+):\/\/)?(.*?)\/?$/is.exec(text) as RegExpExecArray;
  const transport = scheme.toLowerCase();
  const { host, port = 53 } = splitHostPort(rest, 1);
  if ((transport !== 'udp' && transport !== 'tcp') || isIP(host) === 0 || isWildcard(host)) {
    throw new SyntaxFault(`${quote(text)} is not a target. ${FORMS}`);
  }
  return { transport, ip: parseIp(host), port };
}

export function formatTarget(target: TargetSpec): string {
  return `${target.transport === 'udp' ? '' : `${target.transport}://`}${formatSocketAddress(target)}`;
}

const targetObject = section({
  ip: ip.describe('The address of the server.'),
  port: integer(1, 0xffff).default(53).describe('Its port.'),
  protocol: choice(['Do53']).prefault('Do53').describe('How it is asked.'),
}).transform(({ ip, port }): TargetSpec => ({ transport: 'udp', ip, port }));

export const target = z.union([parsedText(parseTarget), targetObject]);
