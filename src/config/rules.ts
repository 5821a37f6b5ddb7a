import { LOCALHOST_DOMAINS } from '../core/builtin.js';
import { compileSuffixTable } from '../core/suffix-table.js';
import type { ViewData } from '../core/view.js';
import { formatName, type Name, parentOf, ROOT } from '../core/wire/name.js';
import type { Compilation } from './context.js';
import { systemResolvers } from './machine.js';
import type { Config } from './schema.js';
import type { Sources } from './sources.js';

function internetSource(config: Config, sources: Sources): number {
  const targets = config.internet.targets ?? systemResolvers();
  if (targets.length > 0) return sources.addForward(targets, ['internet', 'targets']);
  return sources.add({ kind: 'failure', reason: 'the system has no resolver: set internet.targets' });
}

function closest(rules: ReadonlyMap<Name, number>, domain: Name): number {
  return rules.get(domain) ?? closest(rules, parentOf(domain));
}

export function compileView(config: Config, sources: Sources, { report, identity }: Compilation): ViewData {
  const autodefined = new Map([[ROOT, internetSource(config, sources)]]);
  for (const apex of LOCALHOST_DOMAINS) autodefined.set(apex, sources.add({ kind: 'builtin', apex }));
  const effective = new Map(autodefined);
  const firstIndex = new Map<Name, number>();
  config.rules.forEach(({ domain, type, targets }, index) => {
    const earlier = firstIndex.get(domain);
    if (earlier !== undefined) {
      report.error(['rules', index, 'domain'], `rules[${earlier}] is for ${formatName(domain)} too. Merge the two`);
    }
    firstIndex.set(domain, earlier ?? index);
    if (type === 'system') {
      if (targets) report.error(['rules', index, 'targets'], 'a system rule forwards nothing. Remove the targets');
      effective.set(domain, closest(autodefined, domain));
    } else if (targets === undefined) {
      report.error(['rules', index], 'a forward rule needs targets. Add "targets", or "type: system"');
    } else {
      effective.set(domain, sources.addForward(targets, ['rules', index, 'targets']));
    }
  });
  return {
    key: identity.viewKey('default'),
    loopLabel: identity.loopLabel('default'),
    table: compileSuffixTable([...effective.keys()], identity.seed),
    sources: Int32Array.from(effective.values()),
  };
}
