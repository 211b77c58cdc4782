/** A NetworkPolicy as a user would write it. `key` is namespace/name. */
export function policy(key: string, spec: object) {
  const [namespace, name] = key.split('/');
  return {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'NetworkPolicy',
    metadata: { namespace, name },
    spec,
  };
}

export const app = (name: string) => ({ matchLabels: { app: name } });
