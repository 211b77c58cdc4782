// `make e2e-cluster`: holds a cluster up until interrupted, for `make e2e` to reuse.
import { rmSync, writeFileSync } from 'node:fs';
import { KEPT_CLUSTER } from './cluster/access.js';
import { LOG_DIR, startNamespaceCluster } from './cluster/namespace-cluster.js';

const cluster = await startNamespaceCluster();
const { kubectl, helm, nodes } = cluster.access;
writeFileSync(KEPT_CLUSTER, JSON.stringify(cluster.access));

console.log(`The cluster is up, and logs to ${LOG_DIR}. To use it by hand:\n`);
for (const [name, command] of Object.entries({ kubectl, helm, ...nodes })) {
  console.log(`alias ${name}='${command.join(' ')}'`);
}
console.log('\n`make e2e` in this checkout now runs against it. Ctrl-C removes it.');

await new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});
rmSync(KEPT_CLUSTER, { force: true });
await cluster.remove();
