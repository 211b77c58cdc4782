import { inject } from 'vitest';
import { CHECKOUT } from '../../lab/paths.js';
import { AGENT_REPOSITORY } from '../images/images.js';
import { get, helm, kubectl } from './cluster.js';

export const CHART = `${CHECKOUT}charts/podrouter`;
export const IMAGE = `${AGENT_REPOSITORY}:${inject('imageTag')}`;
const AGENTS = ['-n', 'kube-system', '-l', 'app.kubernetes.io/name=podrouter'];

type Verb = 'install' | 'upgrade';

/** Installs or upgrades a chart, and awaits the pods. */
export async function deploy(verb: Verb, values: object = {}, chart = CHART): Promise<void> {
  await startDeploying(verb, values, chart);
  await agentsRolledOut();
}

/** Packages a chart, and gives it to Helm with no values but the image and `values`. */
export async function startDeploying(
  verb: Verb,
  values: object = {},
  chart = CHART,
): Promise<void> {
  const settings = Object.entries({
    image: { repository: AGENT_REPOSITORY, tag: inject('imageTag'), pullPolicy: 'Never' },
    ...values,
  }).map(([key, value]) => `--set-json=${key}=${JSON.stringify(value)}`);
  const saved = await helm('package', chart, '--destination', `${CHECKOUT}dist/charts`);
  const [, archive] = /saved it to: (.+)/.exec(saved)!;
  await helm(verb, 'podrouter', archive, ...settings);
}

export async function agentsRolledOut(): Promise<void> {
  try {
    await kubectl('-n', 'kube-system', 'rollout', 'status', 'daemonset/podrouter', '--timeout=3m');
  } catch (cause) {
    throw new Error(`The agents did not start.\n${await describeAgents()}`, { cause });
  }
}

export async function agentPods(): Promise<any[]> {
  return (await get('pods', ...AGENTS)).items;
}

/** Runs the CLI in a node's agent, as an operator does. */
export async function podrouter(node: string, ...args: string[]): Promise<string> {
  const pod = (await agentPods()).find(({ spec }) => spec.nodeName === node).metadata.name;
  return kubectl('-n', 'kube-system', 'exec', pod, '-c', 'agent', '--', 'podrouter', ...args);
}

/** What helps to explain a failure: the agents' logs and the cluster's latest warnings. */
export async function describeAgents(): Promise<string> {
  const reports = await Promise.all([
    kubectl('get', 'pods', '--all-namespaces', '-o', 'wide').catch(String),
    kubectl('logs', ...AGENTS, '--all-containers', '--prefix', '--tail=30').catch(String),
    kubectl('events', '--all-namespaces', '--types=Warning').catch(String),
  ]);
  return reports.map((report) => report.split('\n').slice(-70).join('\n')).join('\n\n');
}
