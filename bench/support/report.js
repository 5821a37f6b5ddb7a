// Results are printed as Markdown, in the form that docs/performance.md has. A missed target sets the exit status.

export function table(head, rows) {
  console.log([head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n'), '\n');
}

export function thousands(rate) {
  return rate === 0 ? 'invalid' : `${(rate / 1000).toFixed(rate < 9950 ? 1 : 0)}k`;
}

export const mebibytes = (bytes) => `${Math.round(bytes / 2 ** 20)} MiB`;

function verdict(value, met, target, digits) {
  if (!met) process.exitCode = 1;
  return `${value.toFixed(digits)} (${met ? 'target' : 'MISSED:'} ${target})`;
}

export const atLeast = (value, bound, digits = 2) => verdict(value, value >= bound, `≥ ${bound}`, digits);
export const atMost = (value, bound, digits = 2) => verdict(value, value <= bound, `≤ ${bound}`, digits);
