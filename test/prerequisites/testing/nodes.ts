import { join } from 'node:path';
import { expect } from 'vitest';
import {
  FAMILIES,
  type Host,
  type Lab,
  type Node,
  type NodeOptions,
  PODROUTER,
} from '../../../lab/index.js';
import { expectReaches } from '../../agent/testing/helpers.js';

/** Keeps the agent and the real programs away from the machine's own lock and bus. */
export function privateEnv(lab: Lab) {
  return {
    XTABLES_LOCKFILE: join(lab.directory, 'xtables.lock'),
    DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${join(lab.directory, 'bus')}`,
  };
}

/** A node whose agent has not been started, with the commands that these tests give it. */
export function nodeIn(lab: Lab, options: NodeOptions = {}, name = 'n1') {
  const env = privateEnv(lab);
  const node = lab.createNode(name, { ...options, env });
  const run = (command: string | string[], input?: string) => node.run(command, { env, input });
  const folders = `--cni-bin-dir ${lab.directory}/bin --cni-conf-dir ${lab.directory}/net.d`;
  const uninstall = async (flags = '') => {
    await node.agent.stop();
    return run(`${PODROUTER} uninstall --state-dir ${node.stateDir} ${folders} ${flags}`);
  };
  return { node, run, uninstall };
}

/** What `doctor` fails, by check. The agent mends and checks afresh before it answers. */
export async function unmet(node: Node): Promise<Record<string, string>> {
  const { code, stdout } = await node.agent.attempt('doctor --cni-conf-dir /nonexistent -o json');
  const findings = JSON.parse(stdout).filter(({ check, status }) => {
    return status !== 'ok' && !(check === 'cni' && status === 'skipped');
  });
  expect(code, stdout).toBe(findings.length > 0 ? 1 : 0);
  return Object.fromEntries(findings.map(({ check, detail }) => [check, detail]));
}

export async function expectEgress(lab: Lab, pod: Host) {
  for (const family of FAMILIES) {
    await expectReaches(pod, lab.outside.address(family));
  }
}

export async function expectNoEgress(lab: Lab, pod: Host) {
  for (const family of FAMILIES) {
    expect(await pod.cannotReach(lab.outside.address(family))).toBe(true);
  }
}

/** The commands in a piece of advice. */
export function commandsIn(advice: string): string[] {
  return [...advice.matchAll(/`(.+?)`/g)].map(([, command]) => command);
}
