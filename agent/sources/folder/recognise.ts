import { GROUP, type Kind } from '../../resources/kind.js';
import { INPUT_KINDS, KINDS } from '../../resources/registry.js';
import { isNearMiss } from './misspellings.js';

/** Empty for the core group. */
function groupOf(apiVersion: string): string {
  return apiVersion.slice(0, Math.max(0, apiVersion.indexOf('/')));
}

const GROUPS_READ = [...new Set(INPUT_KINDS.map(({ apiVersion }) => groupOf(apiVersion)))];

/**
 * Whether the group can only be another project's. A slip of the pen must not count as one, since
 * the policy or instance would be skipped. Kubernetes gives no custom group a name without a dot.
 */
function isForeign(group: string): boolean {
  if (!group.includes('.') || group.endsWith('.k8s.io') || /^podrouter\b/i.test(group))
    return false;
  return !GROUPS_READ.some((known) => isNearMiss(group, known));
}

/** The kind that a document is, or was meant to be. Groups may use the same name for their own. */
export function intendedKind(apiVersion: string, name: string): Kind | undefined {
  if (isForeign(groupOf(apiVersion))) return undefined;
  return INPUT_KINDS.find((known) => isNearMiss(name, known.name));
}

/** Whether it claims to be of our own group, which has no such kind. */
export function isInvented(apiVersion: string, name: string): boolean {
  return apiVersion.startsWith(GROUP) && !KINDS.some((known) => known.name === name);
}

/** The warning for a kind that is not read. */
export function whyIgnored(apiVersion: string, name: string): string {
  const mayMislead = /Policy/.test(name) || INPUT_KINDS.some((known) => known.name === name);
  const detail = mayMislead ? ` of ${apiVersion}, so it is not enforced` : '';
  return `ignored: podrouter does not read ${name}${detail}`;
}
