import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../command.js';
import { API_SERVICE_ADDRESS, CONTROL_HOST, SERVICE_CIDRS, lanAddresses } from './addresses.js';
import { type Daemon, Host } from './host.js';
import { program } from './programs.js';

const [LAN_ADDRESS] = lanAddresses(CONTROL_HOST);

/** A real etcd and kube-apiserver, with RBAC on. */
export class ApiServer {
  /** The path of an administrator's kubeconfig. */
  readonly kubeconfig: string;
  readonly host: Host;
  readonly #address: string;
  /** Self-signed, so it serves as the cluster's authority too. */
  readonly certificate: string;
  readonly key: string;
  #etcd?: Daemon;
  #server?: Daemon;

  constructor(host: Host, address: string) {
    this.host = host;
    this.#address = address;
    this.certificate = join(host.dir, 'api.crt');
    this.key = join(host.dir, 'api.key');
    const token = randomUUID();
    host.write('tokens.csv', `${token},admin,admin,system:masters\n`);
    this.kubeconfig = this.writeKubeconfig('admin', token);
  }

  /** Writes a kubeconfig for a token, such as one from `kubectl create token`, and gives its path. */
  writeKubeconfig(name: string, token: string): string {
    const cluster = {
      server: `https://${this.#address}:6443`,
      'certificate-authority': this.certificate,
    };
    return this.host.write(`${name}.kubeconfig`, {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name, cluster }],
      users: [{ name, user: { token } }],
      contexts: [{ name, context: { cluster: name, user: name } }],
      'current-context': name,
    });
  }

  get kubectlCommand(): string[] {
    const cache = `--cache-dir=${join(this.host.dir, 'kubectl')}`;
    return [...this.host.enter, program('kubectl'), `--kubeconfig=${this.kubeconfig}`, cache];
  }

  kubectl(args: readonly string[], input?: string): Promise<string> {
    return run([...this.kubectlCommand, ...args], input);
  }

  async apply(...items: object[]): Promise<void> {
    const list = { apiVersion: 'v1', kind: 'List', items };
    await this.kubectl(['apply', '-f', '-'], JSON.stringify(list));
  }

  /** Starts the API server, or brings it back after `interrupt`, and waits until it is ready. */
  async start(): Promise<void> {
    if (!this.#etcd) {
      await this.#makeCertificate();
      this.#etcd = this.host.start(program('etcd'), [
        `--data-dir=${join(this.host.dir, 'etcd')}`,
        '--listen-client-urls=http://127.0.0.1:2379',
        '--listen-peer-urls=http://127.0.0.1:2380',
        '--advertise-client-urls=http://127.0.0.1:2379',
        '--unsafe-no-fsync',
      ]);
    }
    this.#server = this.host.start(program('kube-apiserver'), [
      '--etcd-servers=http://127.0.0.1:2379',
      `--bind-address=${this.#address}`,
      `--advertise-address=${LAN_ADDRESS}`,
      `--tls-cert-file=${this.certificate}`,
      `--tls-private-key-file=${this.key}`,
      `--token-auth-file=${join(this.host.dir, 'tokens.csv')}`,
      '--authorization-mode=RBAC',
      '--allow-privileged',
      '--service-account-issuer=https://kubernetes.default.svc',
      `--service-account-key-file=${this.key}`,
      `--service-account-signing-key-file=${this.key}`,
      `--service-cluster-ip-range=${SERVICE_CIDRS.join()}`,
      '--kubelet-preferred-address-types=InternalIP',
    ]);
    await this.#server.ready(() => this.kubectl(['get', '--raw=/readyz']));
  }

  /** Kills the API server and keeps its data. */
  async interrupt(): Promise<void> {
    await this.#server?.kill();
  }

  async stop(): Promise<void> {
    await this.interrupt();
    await this.#etcd?.kill();
  }

  async #makeCertificate(): Promise<void> {
    const request = 'openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=kubernetes';
    const names = `subjectAltName=IP:${this.#address},IP:${API_SERVICE_ADDRESS}`;
    const files = ['-out', this.certificate, '-keyout', this.key];
    await run([...request.split(' '), '-addext', names, ...files]);
  }
}

/**
 * Starts an API server with no controllers or nodes, on this network namespace's loopback: for
 * tests that run under scripts/isolated. Its programs die with this process at the latest.
 */
export async function startLocalApiServer(): Promise<{ api: ApiServer; remove(): Promise<void> }> {
  const dir = mkdtempSync(join(tmpdir(), 'podrouter-api-'));
  const host = new Host('local', dir, dir, ['setpriv', '--pdeathsig=KILL']);
  const api = new ApiServer(host, '127.0.0.1');
  const remove = async (): Promise<void> => {
    await api.stop();
    rmSync(dir, { recursive: true });
  };
  try {
    await api.start();
  } catch (error) {
    await remove();
    throw error;
  }
  return { api, remove };
}
