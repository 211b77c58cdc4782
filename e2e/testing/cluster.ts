import { inject } from 'vitest';
import { run } from '../command.js';

const cluster = inject('cluster');

export const NODES = Object.keys(cluster.nodes);
export const [NODE_A, NODE_B] = NODES;
/** It is tainted, so only pods that tolerate that run there. */
export const CONTROL_NODE = NODES.at(-1)!;

export const kubectl = (...args: string[]) => run([...cluster.kubectl, ...args]);
export const helm = (...args: string[]) => run([...cluster.helm, '-n', 'kube-system', ...args]);

/** Runs a shell command as root on a node. */
export const onNode = (node: string, script: string) =>
  run([...cluster.nodes[node], 'sh', '-ec', script]);

/** `kubectl get`, parsed. */
export async function get(...args: string[]): Promise<any> {
  return JSON.parse(await kubectl('get', ...args, '-o', 'json'));
}

export function apply(object: object): Promise<string> {
  return run([...cluster.kubectl, 'apply', '-f', '-'], JSON.stringify(object));
}

/** An object of one of podrouter's kinds. It is deleted at the end of the test file. */
export function resource(kind: string, name: string, spec: object) {
  return { apiVersion: 'podrouter.io/v1alpha1', kind, metadata: { name, labels: MADE }, spec };
}

/** The label on everything that a test makes. */
export const MADE = { 'e2e.podrouter.io/made': 'true' };

export function readyCondition(object: any) {
  return object.status?.conditions?.find(({ type }: { type: string }) => type === 'Ready');
}

/** The status of each node's Ready condition. */
export async function nodeReadiness(): Promise<string[]> {
  return (await get('nodes')).items.map((node: object) => readyCondition(node).status);
}
