// Where clusters say what their ranges are. Each place is cluster-scoped or lies in kube-system, so
// no tenant can write to it.

import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { Node } from '../../resources/kinds/node.js';
import { Pod } from '../../resources/kinds/pod.js';
import type { ApiObject } from './api-client.js';
import type { Collection } from './reflector.js';

export type RangeField = 'clusterRanges' | 'serviceRanges';

/** Each entry is one prefix, or several with commas between them. */
export type Statement = Partial<Record<RangeField, readonly string[]>>;

export interface Origin extends Collection {
  readonly tells: readonly RangeField[];
  /** @throws if the object is malformed. */
  read(this: void, object: ApiObject): Statement;
}

/** The API server makes this one from its own flag. */
export const DEFAULT_SERVICE_CIDR = 'kubernetes';

const BOTH = ['clusterRanges', 'serviceRanges'] as const;
const words = z.array(z.string()).default([]);
const annotated = z.object({ annotations: z.record(z.string(), z.string()).default({}) });

/** The values of `--flag=value` and `--flag value`. */
function valuesOf(flag: string, argv: readonly string[]): string[] {
  return argv.flatMap((word, i) => {
    if (word === flag) return argv.slice(i + 1, i + 2);
    return word.startsWith(`${flag}=`) ? [word.slice(flag.length + 1)] : [];
  });
}

const serviceCidr = z.object({ cidrs: words });

/** Served from Kubernetes 1.33. */
export const SERVICE_CIDRS: Origin = {
  kind: { apiVersion: 'networking.k8s.io/v1', plural: 'servicecidrs' },
  tells: ['serviceRanges'],
  read: ({ spec }) => ({ serviceRanges: serviceCidr.parse(spec).cidrs }),
};

const podSpec = z.object({ containers: z.array(z.object({ command: words, args: words })) });

/** kubeadm, RKE2 and Talos run the API server and the controller manager as static pods. */
const STATIC_PODS: Origin = {
  kind: Pod,
  namespace: 'kube-system',
  selectors: { labelSelector: 'component in (kube-apiserver,kube-controller-manager)' },
  tells: BOTH,
  read({ metadata, spec }) {
    if (!annotated.parse(metadata).annotations['kubernetes.io/config.mirror']) return {};
    const argv = podSpec
      .parse(spec)
      .containers.flatMap(({ command, args }) => [...command, ...args]);
    return {
      clusterRanges: valuesOf('--cluster-cidr', argv),
      serviceRanges: valuesOf('--service-cluster-ip-range', argv),
    };
  },
};

const kubeadmData = z.object({ ClusterConfiguration: z.string() });
const kubeadmConfiguration = z.object({
  networking: z
    .object({ podSubnet: z.string().default(''), serviceSubnet: z.string().default('') })
    .prefault({}),
});

const KUBEADM: Origin = {
  kind: { apiVersion: 'v1', plural: 'configmaps' },
  namespace: 'kube-system',
  // RBAC can limit a list or a watch to one name only if it carries this selector.
  selectors: { fieldSelector: 'metadata.name=kubeadm-config' },
  tells: BOTH,
  read({ data }) {
    const text = kubeadmData.parse(data).ClusterConfiguration;
    const { podSubnet, serviceSubnet } = kubeadmConfiguration.parse(parseYaml(text)).networking;
    return { clusterRanges: [podSubnet], serviceRanges: [serviceSubnet] };
  },
};

/** k3s chooses between them by the family of its server's first address. */
const K3S_DEFAULTS = {
  ipv4: { pods: '10.42.0.0/16', services: '10.43.0.0/16' },
  ipv6: { pods: 'fd00:42::/56', services: 'fd00:43::/112' },
};

/** k3s has no static pods. It notes each server's arguments, with its configuration file's, here. */
const K3S_SERVERS: Origin = {
  kind: Node,
  // A kubelet may not give its own Node this label.
  selectors: { labelSelector: 'node-role.kubernetes.io/control-plane' },
  tells: BOTH,
  read(node) {
    const text = annotated.parse(node.metadata).annotations['k3s.io/node-args'];
    if (text === undefined) return {};
    const argv = words.parse(JSON.parse(text));
    const first = Node.schema.parse(node).status.addresses.at(0)?.address;
    const defaults = first ? K3S_DEFAULTS[first.includes(':') ? 'ipv6' : 'ipv4'] : undefined;
    const orElse = (values: string[], otherwise = ''): string[] =>
      values.length > 0 ? values : [otherwise];
    return {
      clusterRanges: orElse(valuesOf('--cluster-cidr', argv), defaults?.pods),
      serviceRanges: orElse(valuesOf('--service-cidr', argv), defaults?.services),
    };
  },
};

/** A later ServiceCIDR can be of either family, so it must not come first. */
export const ORIGINS: readonly Origin[] = [STATIC_PODS, KUBEADM, K3S_SERVERS, SERVICE_CIDRS];
