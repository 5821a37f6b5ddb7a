import { pino } from 'pino';
import { printable } from './config/problems.js';

type Write = (fields: object, message: string) => void;

/** The part of pino's interface that the server uses. */
export interface Logger {
  info: Write;
  warn: Write;
  error: Write;
}

export const SILENT: Logger = { info: () => {}, warn: () => {}, error: () => {} };

function readable(line: string): string {
  const { level, time, msg, ...fields } = JSON.parse(line);
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  return `${printable(`${time.slice(11, 19)} ${level.padEnd(5)} ${msg}${details.join('')}`)}\n`;
}

/** JSON lines in a pipe, and plain lines on a terminal. */
export function createLogger(stream: NodeJS.WriteStream): Logger {
  return pino(
    { base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    { write: (line) => stream.write(stream.isTTY ? readable(line) : line) },
  );
}
