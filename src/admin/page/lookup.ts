import { byId, fillTable, getJson } from './dom.js';
import type { RuleList, Status } from './status-data.js';

const TYPING_MS = 150;

const vpc = byId<HTMLSelectElement>('vpc');
const filter = byId<HTMLInputElement>('filter');
const [name, type] = ['name', 'type'].map((id) => byId<HTMLInputElement>(id));

/** Runs a request and shows its outcome, unless a later one has been made meanwhile. */
function latest<T>(request: () => Promise<T>, show: (result: T) => void, errorId: string): () => Promise<void> {
  let turn = 0;
  return async () => {
    const mine = ++turn;
    const result = await request().catch((error: Error) => error);
    if (mine !== turn) return;
    byId(errorId).classList.toggle('bad', result instanceof Error);
    if (result instanceof Error) byId(errorId).textContent = result.message;
    else show(result);
  };
}

const showRules = latest(
  () => getJson<RuleList>('api/rules', { vpc: vpc.value, filter: filter.value }),
  ({ rows, total }) => {
    fillTable('rules', rows);
    byId('rules-note').textContent =
      total > rows.length
        ? `The first ${rows.length} of ${total} rules. Filter to see others.`
        : `${total} ${total === 1 ? 'rule' : 'rules'}.`;
  },
  'rules-note',
);

const explain = latest(
  () => getJson<{ text: string }>('api/explain', { vpc: vpc.value, name: name.value, type: type.value }),
  ({ text }) => {
    byId('explanation').textContent = text;
  },
  'explanation',
);

function refresh(): void {
  showRules();
  if (name.value !== '') explain();
}

let typing = 0;
filter.addEventListener('input', () => {
  clearTimeout(typing);
  typing = setTimeout(showRules, TYPING_MS);
});
vpc.addEventListener('change', refresh);
byId('explain').addEventListener('submit', (event) => {
  event.preventDefault();
  explain();
});

let shown = '';

/** Follows reloads. */
export function showVpcs({ vpcs, generation }: Status): void {
  if (shown === `${generation} ${vpcs}`) return;
  shown = `${generation} ${vpcs}`;
  const chosen = vpc.value;
  vpc.replaceChildren(...vpcs.map((id) => new Option(id, id, false, id === chosen)));
  refresh();
}
