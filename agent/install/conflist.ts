/** What our CNI configuration says. Others edit it too, and whatever they have added stays. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { PLUGIN_TYPE } from '../../cni/protocol.js';

const plugin = z.looseObject({
  type: z.string(),
  capabilities: z.record(z.string(), z.boolean()).nullish(),
});
const conflist = z.looseObject({ plugins: z.array(plugin) });
type Plugin = z.output<typeof plugin>;
export type Conflist = z.output<typeof conflist>;

/** A runtime that knows `cniVersions` takes the highest that it can. Older ones read `cniVersion`. */
const VERSION = '1.0.0';
const VERSIONS = ['1.0.0', '1.1.0'];
const LIMITS = /^(in|e)gress(rate|burst)$/i;

export function parseConflist(text: string): Conflist {
  const value: unknown = JSON.parse(text);
  const { error } = conflist.safeParse(value);
  if (error) throw new Error(z.prettifyError(error).replaceAll(/\s+/g, ' '));
  // Not the parsed copy, whose keys are in another order.
  return value as Conflist;
}

export function formatConflist(list: Conflist): string {
  return `${JSON.stringify(list, null, 2)}\n`;
}

/** The configuration to install over `existing`. */
export function withPodrouter(existing: Conflist | undefined, stateDir: string): Conflist {
  const chain = existing?.plugins ?? [];
  const plugins = (chain.some(isOurs) ? chain : [{ type: PLUGIN_TYPE }, ...chain]).map((each) => {
    if (!isOurs(each)) return each;
    const capabilities = { portMappings: true, bandwidth: true, ...each.capabilities };
    return { ...each, stateDir, capabilities };
  });
  return adaptedToChain({ cniVersion: VERSION, name: 'podrouter', ...existing, plugins });
}

/** Sets the keys that depend on which other plugins are in the list. */
export function adaptedToChain(list: Conflist): Conflist {
  const bandwidth = list.plugins.find(({ type }) => type === 'bandwidth');
  const chainedBandwidth =
    bandwidth && Object.fromEntries(Object.entries(bandwidth).filter(([key]) => LIMITS.test(key)));
  const plugins = list.plugins.map((each) => (isOurs(each) ? { ...each, chainedBandwidth } : each));
  return { ...list, cniVersions: versionsOf(list), plugins };
}

/**
 * A runtime calls every plugin in the highest version listed, without asking them. One that does
 * not speak 1.1.0 would fail every ADD, and STATUS too. So we offer it only while we are alone.
 */
function versionsOf({ cniVersion, cniVersions, plugins }: Conflist): unknown {
  if (cniVersions !== undefined && !isDeepStrictEqual(cniVersions, VERSIONS)) return cniVersions;
  return cniVersion === VERSION && plugins.every(isOurs) ? VERSIONS : undefined;
}

function isOurs({ type }: Plugin): boolean {
  return type === PLUGIN_TYPE;
}
