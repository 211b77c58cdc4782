// Changes that never touch the standing traffic. Each round uses new names, so that anything kept
// for a name that has gone shows as growth.

import { FAMILIES, type Lab, type Pod, resource, waitFor } from '../../lab/index.js';
import { service } from '../../lab/services.js';
import { denyIngress, type StandingTraffic } from '../../lab/standing-traffic.js';

const ROUTES = 40;
const ROUTE_RANGE = '172.20.';
const SERVICES = 10;
const PORT = 8080;

/** Adds a tenant, pods, routes, Services and policies, uses them, and takes them away again. */
export async function churnOnce(lab: Lab, traffic: StandingTraffic, round: number): Promise<void> {
  const { nodes, client } = traffic;
  const [tenant, app] = [`tenant-${round}`, `app-${round}`];
  const spec = { namespaces: [tenant], subnets: ['192.168.0.0/24'] };
  lab.manifests.write('tenant', resource('RoutingInstance', tenant, spec));
  lab.manifests.write('policies', denyIngress(tenant, app), admitClient(app));
  const names = [`shop/${app}`, `${tenant}/${app}`];
  const [backend, stranger] = await Promise.all(
    names.map((name, i) => nodes[(round + i) % 2].addPod(name, { labels: { app } })),
  );

  const [address, ...objects] = routesAndServices(backend, round);
  lab.manifests.write('ways', ...objects);
  await backend.listen((socket) => socket.end(), PORT);
  await waitFor(`the Service at ${address}`, async () => {
    const { code } = await client.attempt(['bash', '-c', `: </dev/tcp/${address}/${PORT}`], {
      timeoutMs: 1000,
    });
    return code === 0;
  });
  const routes = await nodes[0].agent.cli('show routes --routing-instance blue');
  if (!routes.includes(ROUTE_RANGE)) throw new Error(`round ${round} added no static route`);

  await Promise.all([backend.delete(), stranger.delete()]);
  for (const name of names) lab.manifests.remove(`pod-${name.replace('/', '-')}`);
  for (const file of ['ways', 'policies', 'tenant']) lab.manifests.remove(file);
}

function admitClient(app: string): object {
  return {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'NetworkPolicy',
    metadata: { namespace: 'shop', name: `admit-${app}` },
    spec: {
      podSelector: { matchLabels: { app } },
      ingress: [{ from: [{ podSelector: { matchLabels: { app: 'client' } } }] }],
    },
  };
}

/** The address of one of the Services comes first. */
function routesAndServices(backend: Pod, round: number): [string, ...object[]] {
  const block = 1 + (round % 250);
  const routes = Array.from({ length: ROUTES }, (_, i) =>
    resource('StaticRoute', `route-${round}-${i}`, {
      routingInstance: 'blue',
      prefix: `${ROUTE_RANGE}${block}.${i * 4}/30`,
      nextHop: i % 2 === 0 ? { via: backend.tenantAddress() } : { discard: true },
    }),
  );
  const services = Array.from({ length: SERVICES }, (_, i) =>
    service(
      `shop/service-${round}-${i}`,
      [`10.96.${block}.${i + 1}`, `fd00:10:96::${block.toString(16)}0${i}`],
      {
        ports: [{ port: PORT }],
        endpoints: FAMILIES.map((family) => backend.address(family)),
      },
    ),
  );
  return [`10.96.${block}.1`, ...routes, ...services.flat()];
}
