import { randomBytes } from 'node:crypto';
import { retry } from '../command.js';
import { WORKLOAD_IMAGE } from '../images/images.js';
import { apply, get, kubectl, MADE, resource } from './cluster.js';

/** What `Pod.fetch` gives when no answer comes. */
export const UNREACHABLE = 'unreachable';

/** Makes a namespace whose name starts with `prefix`, and gives the name. */
export async function createNamespace(prefix: string): Promise<string> {
  const name = `${prefix}-${randomBytes(3).toString('hex')}`;
  await apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels: MADE } });
  await retry(() => kubectl('-n', name, 'get', 'serviceaccount', 'default'));
  return name;
}

/** Makes a namespace and a RoutingInstance for it, of one name, and gives the name. */
export async function createTenant(prefix: string, spec: object = {}): Promise<string> {
  const name = await createNamespace(prefix);
  await apply(resource('RoutingInstance', name, { namespaces: [name], ...spec }));
  return name;
}

export interface PodOptions {
  node?: string;
  /** The podrouter.io/address annotation. */
  address?: string;
  labels?: Record<string, string>;
}

/** Serves the pod's own `namespace/name` at /, and the client's address at /cgi-bin/peer. */
const WEB_SERVER = `
  mkdir -p /tmp/cgi-bin && cd /tmp
  echo "$NAMESPACE/$(hostname)" >index.html
  printf '#!/bin/sh\\necho\\necho $REMOTE_ADDR' >cgi-bin/peer && chmod +x cgi-bin/peer
  trap exit TERM
  httpd -f -p 80 & wait`;

/** A web server that turns Ready only when the kubelet's HTTP probe reaches it. */
export function podTemplate({ node, address, labels }: PodOptions) {
  const container = {
    name: 'web',
    image: WORKLOAD_IMAGE,
    imagePullPolicy: 'Never',
    command: ['sh', '-c', WEB_SERVER],
    env: [{ name: 'NAMESPACE', valueFrom: { fieldRef: { fieldPath: 'metadata.namespace' } } }],
    readinessProbe: { httpGet: { port: 80 }, periodSeconds: 1, timeoutSeconds: 5 },
  };
  return {
    metadata: { labels: { ...MADE, ...labels }, annotations: { 'podrouter.io/address': address } },
    spec: {
      nodeSelector: { 'kubernetes.io/hostname': node },
      containers: [container],
    },
  };
}

export async function startPod(namespace: string, name: string, options: PodOptions): Promise<Pod> {
  const { metadata, spec } = podTemplate(options);
  await apply({ apiVersion: 'v1', kind: 'Pod', metadata: { ...metadata, namespace, name }, spec });
  return readyPod(namespace, name);
}

export async function readyPod(namespace: string, name: string): Promise<Pod> {
  const wait = ['-n', namespace, 'wait', `pod/${name}`, '--timeout=2m'];
  await kubectl(...wait, '--for=create');
  await kubectl(...wait, '--for=condition=Ready');
  return new Pod(await get('-n', namespace, 'pod', name));
}

export class Pod {
  readonly namespace: string;
  readonly name: string;
  readonly uid: string;
  readonly node: string;
  /** Its cluster addresses: IPv4, then IPv6. */
  readonly addresses: string[];
  /** What its web server answers. */
  readonly id: string;

  constructor({ metadata, spec, status }: any) {
    this.namespace = metadata.namespace;
    this.name = metadata.name;
    this.uid = metadata.uid;
    this.node = spec.nodeName;
    this.addresses = status.podIPs.map(({ ip }: { ip: string }) => ip);
    this.id = `${this.namespace}/${this.name}`;
  }

  exec(script: string): Promise<string> {
    return kubectl('-n', this.namespace, 'exec', this.name, '--', 'sh', '-ec', script);
  }

  /** An HTTP GET from inside the pod. A failure of kubectl itself throws. */
  fetch(address: string, path = '/'): Promise<string> {
    return this.exec(`timeout 4 wget -qO- ${url(address, path)} || echo ${UNREACHABLE}`);
  }

  /** Who answers at each of the addresses. */
  fetchAll(addresses: string[]): Promise<string[]> {
    return Promise.all(addresses.map((address) => this.fetch(address)));
  }

  /** The spec of the pod's PodInterface, once its node has published it. */
  interface(): Promise<any> {
    return retry(async () => {
      const { items } = await get('-n', this.namespace, 'podinterfaces');
      const own = items.find(({ metadata }: any) => metadata.ownerReferences?.[0].uid === this.uid);
      if (!own) throw new Error(`${this.id} owns no PodInterface`);
      return own.spec;
    });
  }
}

export function url(address: string, path: string): string {
  return `http://${address.includes(':') ? `[${address}]` : address}${path}`;
}
