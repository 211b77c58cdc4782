import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

const AGENT_LABEL = 'app.kubernetes.io/name=podrouter';
const CONTAINER = 'agent';

interface PodObject {
  metadata: { name: string; namespace: string; deletionTimestamp?: string };
  spec: {
    nodeName?: string;
    hostNetwork?: boolean;
    containers: { name: string; args?: string[] }[];
  };
}

export interface Outcome {
  status: number;
  /** Empty unless it was collected. */
  output: string;
}

/** A cluster's agents, reached through the user's own kubectl and so with the user's rights. */
export class Agents {
  constructor(private readonly kubectlFlags: readonly string[]) {}

  async nodeOf(key: string): Promise<string> {
    const [namespace, name] = key.split('/');
    const { spec } = await this.get<PodObject>(`--namespace=${namespace}`, `pod/${name}`);
    if (!spec.nodeName) throw new Error(`pod ${key} has not been given a node yet`);
    return spec.nodeName;
  }

  /** Runs `podrouter` in the agent of a node. */
  async run(node: string, words: readonly string[], stdout: 'inherit' | 'pipe'): Promise<Outcome> {
    const { items } = await this.get<{ items: PodObject[] }>(
      'pods',
      '--all-namespaces',
      `--selector=${AGENT_LABEL}`,
      `--field-selector=spec.nodeName=${node},status.phase=Running`,
    );
    // A tenant may give its own pod this label, but may seldom give it the node's network.
    const agents = items.filter(
      ({ metadata, spec }) => spec.hostNetwork && !metadata.deletionTimestamp,
    );
    if (agents.length === 0) throw new Error(`no podrouter agent is running on node ${node}`);
    const namespaces = new Set(agents.map(({ metadata }) => metadata.namespace));
    if (namespaces.size > 1) {
      const names = [...namespaces].join(' and ');
      throw new Error(`node ${node} has pods labelled ${AGENT_LABEL} in ${names}`);
    }
    const [{ metadata, spec }] = agents;
    const { args = [] } = spec.containers.find(({ name }) => name === CONTAINER) ?? {};
    const stateDir = args.filter((word) => word.startsWith('--state-dir='));
    const pod = [`--namespace=${metadata.namespace}`, metadata.name, `--container=${CONTAINER}`];
    return this.kubectl(['exec', ...pod, '--', 'podrouter', ...words, ...stateDir], stdout);
  }

  private async get<T>(...words: string[]): Promise<T> {
    const { status, output } = await this.kubectl(['get', ...words, '--output=json'], 'pipe');
    if (status !== 0) throw new Error(`kubectl get ${words.join(' ')} failed`);
    return JSON.parse(output) as T;
  }

  private async kubectl(words: string[], stdout: 'inherit' | 'pipe'): Promise<Outcome> {
    const child = spawn('kubectl', [...this.kubectlFlags, ...words], {
      stdio: ['ignore', stdout, 'inherit'],
    });
    const [[code], output] = await Promise.all([
      once(child, 'close') as Promise<[number | null]>,
      child.stdout ? text(child.stdout) : '',
    ]);
    return { status: code ?? 1, output };
  }
}
