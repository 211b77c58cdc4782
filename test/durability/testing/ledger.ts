import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab, Node } from '../../../lab/index.js';

/** How many pods each record of a node counts. They should all agree. */
export function holdings(lab: Lab, node: Node) {
  const entries = (...path: string[]) =>
    existsSync(join(...path)) ? readdirSync(join(...path)) : [];
  const claims = join(lab.manifests.path, '.podrouter/claims-v1/addressclaims');
  return {
    attachments: entries(node.stateDir, 'attachments').length,
    links: node.stackLinks().filter(({ name }) => name.startsWith('pod')).length,
    claims: entries(claims).flatMap((name) => entries(claims, name)).length,
    pendingDeletes: entries(node.stateDir, 'pending-deletes').filter((name) =>
      name.endsWith('.json'),
    ).length,
  };
}

/** For pods that have one tenant address each. */
export const holdingsOf = (pods: number) => ({
  attachments: pods,
  links: pods,
  claims: pods,
  pendingDeletes: 0,
});
