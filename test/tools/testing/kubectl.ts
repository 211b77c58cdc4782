import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Lab, type Pod, PODROUTER } from '../../../lab/index.js';

/** Puts a stand-in for kubectl, which knows a lab's pods and agents, on the PATH that it returns. */
export function installKubectl(lab: Lab, pods: Pod[]) {
  const answer = (pattern: string, object: object) =>
    `${pattern}) echo '${JSON.stringify(object)}';;`;
  const cases = [
    ...pods.map(({ name, node }) =>
      answer(`"get --namespace=${name.replace('/', ' pod/')} "*`, {
        spec: { nodeName: node.name },
      }),
    ),
    ...lab.nodes.map(({ name, stateDir }) => {
      const containers = [{ name: 'agent', args: ['agent', `--state-dir=${stateDir}`] }];
      const agent = {
        metadata: { name, namespace: 'kube-system' },
        spec: { hostNetwork: true, containers },
      };
      const impostor = { metadata: { name, namespace: 'shop' }, spec: { containers: [] } };
      return answer(`"get pods "*nodeName=${name},*`, { items: [impostor, agent] });
    }),
    answer('"get pods "*', { items: [] }),
    `"exec --namespace=kube-system "*) shift 6; exec ${PODROUTER} "$@";;`,
    '*) exit 1;;',
  ];
  const folder = join(lab.directory, 'bin');
  mkdirSync(folder);
  const script = `#!/bin/sh\ncase "$*" in\n${cases.join('\n')}\nesac\n`;
  writeFileSync(join(folder, 'kubectl'), script, { mode: 0o755 });
  return { PATH: `${folder}:${process.env.PATH}` };
}
