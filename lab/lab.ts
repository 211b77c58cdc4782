import { mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Host } from './host.js';
import { Manifests } from './manifests.js';
import { Node, type NodeOptions } from './node.js';
import { Outside } from './outside.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * A cluster made of network namespaces, with no link to the one that it is made from.
 *
 *     await Lab.run(async (lab) => {
 *       lab.manifests.write('blue', resource('RoutingInstance', 'blue', { namespaces: ['shop'] }));
 *       const node = await lab.addNode('n1');
 *       const [web, db] = await Promise.all([node.addPod('shop/web'), node.addPod('shop/db')]);
 *       console.log(await web.run(`ping -c 1 ${db.address('ipv6')}`));
 *     });
 *
 * Everything goes at `close`, or when the process exits or is interrupted.
 */
export class Lab {
  readonly directory = mkdtempSync(join(tmpdir(), 'podrouter-lab-'));
  readonly manifests = new Manifests(join(this.directory, 'manifests'));
  readonly nodes: Node[] = [];
  readonly outside: Outside;
  private readonly hosts: Host[] = [];
  private namespaces = 0;

  constructor() {
    process.on('exit', this.abandon);
    for (const signal of SIGNALS) process.on(signal, this.interrupt);
    this.outside = this.adopt(new Outside(this.newNamespacePath()));
  }

  static async run<T>(experiment: (lab: Lab) => Promise<T>): Promise<T> {
    const lab = new Lab();
    try {
      return await experiment(lab);
    } finally {
      await lab.close();
    }
  }

  /** A node whose agent is ready. */
  async addNode(name: string, options?: NodeOptions): Promise<Node> {
    const node = this.createNode(name, options);
    await node.agent.start();
    return node;
  }

  /** A node whose agent has not been started. */
  createNode(name: string, options: NodeOptions = {}): Node {
    const node = this.adopt(new Node(this, name, this.nodes.length, options));
    this.nodes.push(node);
    return node;
  }

  /** A namespace with loopback alone, to wire as you please. */
  addHost(name: string): Host {
    return this.adopt(new Host(name, this.newNamespacePath()));
  }

  /** Makes a host the lab's to destroy. */
  adopt<T extends Host>(host: T): T {
    this.hosts.push(host);
    return host;
  }

  newNamespacePath(): string {
    return join(this.directory, 'namespaces', String(this.namespaces++));
  }

  async close(): Promise<void> {
    await this.destroyHosts();
    this.removeDirectory();
    process.off('exit', this.abandon);
    for (const signal of SIGNALS) process.off(signal, this.interrupt);
  }

  /** An exit handler cannot wait, and destroying a host does its work before it first waits. */
  private readonly abandon = (): void => {
    void this.destroyHosts();
    this.removeDirectory();
  };

  private readonly interrupt = (signal: NodeJS.Signals): void => {
    process.exit(128 + constants.signals[signal]);
  };

  private async destroyHosts(): Promise<void> {
    await Promise.all(this.hosts.splice(0).map((host) => host.destroy()));
  }

  private removeDirectory(): void {
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
  }
}
