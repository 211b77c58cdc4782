import { appendFileSync, cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { type ApiServer, startLocalApiServer } from '../../e2e/cluster/api-server.js';
import { program } from '../../e2e/cluster/programs.js';
import { run } from '../../e2e/command.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';

const CHART = 'charts/podrouter';
const IMAGE = '--set=image.repository=x';
const OLD_DEFAULTS = '--cluster-cidr=10.244.0.0/16 --service-cidr=10.96.0.0/12';

let api: ApiServer;
let remove: (() => Promise<void>) | undefined;
beforeAll(async () => {
  const local = await startLocalApiServer();
  [api, remove] = [local.api, () => local.remove()];
});
afterAll(() => remove?.());

const helm = (verb: string, ...words: string[]) =>
  run([
    program('helm'),
    `--kubeconfig=${api.kubeconfig}`,
    '-n',
    'kube-system',
    verb,
    'podrouter',
    ...words,
  ]);

function rangeFlags({ spec }: any): string {
  return spec.template.spec.containers[0].args.filter((word) => word.includes('-cidr')).join(' ');
}

async function render(...words: string[]) {
  const text = await helm('template', CHART, '--kube-version=1.31.0', ...words);
  return parseAllDocuments(text)
    .map((each) => each.toJS())
    .find(({ kind }) => kind === 'DaemonSet');
}

async function deploy(verb: 'install' | 'upgrade', chart: string, ...words: string[]) {
  if (verb === 'install') onTestFinished(() => helm('uninstall').then(() => {}));
  await helm(verb, chart, ...words);
  const text = await api.kubectl(['-n', 'kube-system', 'get', 'daemonset/podrouter', '-o=json']);
  return rangeFlags(JSON.parse(text));
}

/** As release 0.1.0 was. */
function chartWithDefaultRanges(): string {
  const copy = join(scratchDirectory(), 'podrouter');
  cpSync(CHART, copy, { recursive: true, dereference: true });
  appendFileSync(
    join(copy, 'values.yaml'),
    'clusterCIDRs: [10.244.0.0/16]\nserviceCIDRs: [10.96.0.0/12]\n',
  );
  return copy;
}

test.each(readdirSync(`${CHART}/platforms`))(
  '%s fits the schema and the API server',
  async (file) => {
    const daemonSet = await render('-f', `${CHART}/platforms/${file}`, IMAGE);
    expect(rangeFlags(daemonSet)).toBe('');
    const create = ['create', '--dry-run=server', '--validate=strict', '-f', '-'];
    expect(await api.kubectl(create, JSON.stringify(daemonSet))).toContain('created');
  },
);

test('each value gives its own flag, and the schema refuses what is no range', async () => {
  expect(rangeFlags(await render(IMAGE, '--set=clusterCIDRs={10.1.0.0/16,10.3.0.0/16}'))).toBe(
    '--cluster-cidr=10.1.0.0/16,10.3.0.0/16',
  );
  expect(rangeFlags(await render(IMAGE, '--set=serviceCIDRs={10.2.0.0/16}'))).toBe(
    '--service-cidr=10.2.0.0/16',
  );
  await expect(render(IMAGE, '--set=serviceCIDRs={auto}')).rejects.toThrow('serviceCIDRs');
});

test('an install needs only the image, and its upgrades go on discovering', async () => {
  expect(await deploy('install', CHART, IMAGE)).toBe('');
  expect(await deploy('upgrade', CHART, '--reuse-values')).toBe('');
});

test.each(['--reuse-values', '--reset-then-reuse-values', '--reset-values', '--set=workers=2'])(
  'an upgrade with %s keeps the ranges that were defaults',
  async (way) => {
    expect(await deploy('install', chartWithDefaultRanges(), IMAGE)).toBe(OLD_DEFAULTS);
    expect(await deploy('upgrade', CHART, way, IMAGE)).toBe(OLD_DEFAULTS);
    expect(await deploy('upgrade', CHART, way, IMAGE)).toBe(OLD_DEFAULTS);
  },
);

test('an empty list moves an install to discovery, one value at a time', async () => {
  await deploy('install', chartWithDefaultRanges(), IMAGE, '--set=clusterCIDRs={10.1.0.0/16}');
  expect(await deploy('upgrade', CHART, IMAGE, '--set-json=serviceCIDRs=[]')).toBe(
    '--cluster-cidr=10.1.0.0/16',
  );
  expect(await deploy('upgrade', CHART, '--reuse-values', '--set-json=clusterCIDRs=[]')).toBe('');
});
